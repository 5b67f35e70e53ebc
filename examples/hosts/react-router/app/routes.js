import { route } from '@react-router/dev/routes';

export default [
  route('auth/:name', 'routes/auth.js'),
  route('login', 'routes/login.js'),
  route('logout', 'routes/logout.js'),
  route('me', 'routes/me.jsx'),
  route('news', 'routes/news.js'),
  route('redirect', 'routes/redirect.jsx'),
  route('stream', 'routes/stream.jsx'),
];
