import { createContext } from 'react-router';
import { serverAuthFor } from '../../common/auth.js';

export const serverAuth = serverAuthFor(process.env);

// #region middleware
export const authContext = createContext();

export const withAuth = ({ request, context }, next) =>
  serverAuth.handle(request, (auth) => {
    context.set(authContext, auth);
    return next();
  });
// #endregion
