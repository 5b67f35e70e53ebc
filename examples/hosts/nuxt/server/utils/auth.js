import { serverAuthFor } from '../../../common/auth.js';

export const serverAuth = serverAuthFor(process.env);
