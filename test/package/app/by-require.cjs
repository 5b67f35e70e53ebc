require('./main-job.cjs')(require('axios'), require('axios-auth-client'));
