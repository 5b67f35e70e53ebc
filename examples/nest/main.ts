// A job that calls two APIs, each with its own token. Set the variables that settings.ts reads, and
// run `npm install`, `npm run build` and `npm start`.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { firstValueFrom } from 'rxjs';
import { BillingModule, BillingService } from './billing.js';
import { ShippingModule, ShippingService } from './shipping.js';

@Module({ imports: [BillingModule, ShippingModule] })
class AppModule {}

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
const invoices = await firstValueFrom(app.get(BillingService).invoices());
const parcels = await firstValueFrom(app.get(ShippingService).parcels());
console.log(JSON.stringify({ invoices: invoices.data, parcels: parcels.data }));
await app.close();
