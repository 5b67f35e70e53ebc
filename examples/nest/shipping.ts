import { HttpModule, HttpService } from '@nestjs/axios';
import { Injectable, Module } from '@nestjs/common';
import { createServiceClient } from 'axios-auth-client/server';
import { settingsFor } from './settings.js';

const { baseURL, tokenUrl, clientId, clientSecret } = settingsFor('SHIPPING');

@Injectable()
export class ShippingService {
  constructor(private readonly http: HttpService) {
    createServiceClient(http.axiosRef, { tokenUrl, clientId, clientSecret });
  }

  parcels() {
    return this.http.get('/parcels');
  }
}

@Module({
  imports: [HttpModule.register({ baseURL })],
  providers: [ShippingService],
  exports: [ShippingService],
})
export class ShippingModule {}
