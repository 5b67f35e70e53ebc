cp node_modules/axios-auth-client/dist/worker.js public/auth-worker.js
