import { greet } from '../../../common/calls.js';

export default defineEventHandler((event) => greet(event.context.auth));
