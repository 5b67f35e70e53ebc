import { serve } from '@hono/node-server';
import { serverAuthFor } from '../common/auth.js';
import { createApp } from './app.js';

const { fetch } = createApp(serverAuthFor(process.env));
serve({ fetch, hostname: '127.0.0.1', port: process.env.PORT }, () => console.log('Listening'));
