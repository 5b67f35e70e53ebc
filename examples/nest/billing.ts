import { HttpModule, HttpService } from '@nestjs/axios';
import { Injectable, Module } from '@nestjs/common';
import { createServiceClient } from 'axios-auth-client/server';
import { settingsFor } from './settings.js';

const { baseURL, tokenUrl, clientId, clientSecret } = settingsFor('BILLING');

// #region module
@Injectable()
export class BillingService {
  constructor(private readonly http: HttpService) {
    createServiceClient(http.axiosRef, { tokenUrl, clientId, clientSecret });
  }

  invoices() {
    return this.http.get('/invoices');
  }
}

@Module({
  imports: [HttpModule.register({ baseURL })],
  providers: [BillingService],
  exports: [BillingService],
})
export class BillingModule {}
// #endregion
