// An app with one login and three APIs, on the recipe for single sign-on.
import axios from 'axios';
import { attachAudience, createWorkerAdapter } from 'axios-auth-client';
import { allowInsecureRequests } from 'oauth4webapi';
import { setUpSso } from '../../examples/recipes/apps/single-sign-on.ts';

const names = ['api', 'files', 'mail'];
const apis = names.map((name) => axios.create({ baseURL: `/${name}` }));
const fields = names.map((name) => ['resource', `urn:${name}`]);
const options = { [allowInsecureRequests]: true };

// The recipe's instance for the provider takes this. Those of the APIs exist already.
if (window.HAS_WORKER) axios.defaults.adapter = createWorkerAdapter('/worker.js');

setUpSso(apis[0], new URL(window.ISSUER), 'spa', { fields, options }).then((sso) => {
  for (const index of [1, 2])
    attachAudience(sso.auth, apis[index], { resource: `urn:${names[index]}` });
  const userAt = (index) =>
    apis[index].get('/me').then(
      ({ data }) => data.user,
      ({ code }) => code,
    );
  window.app = { ...sso, userAt, users: () => Promise.all([0, 1, 2].map(userAt)) };
});
