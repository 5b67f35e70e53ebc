import { Outlet, Scripts } from 'react-router';
import { withAuth } from './auth.server.js';

export const middleware = [withAuth];

export default function Root() {
  return (
    <html lang="en">
      <body>
        <Outlet />
        <Scripts />
      </body>
    </html>
  );
}
