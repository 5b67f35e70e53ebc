import { greet } from '../../../common/calls.js';
import { authContext } from '../auth.server.js';

export const loader = ({ context }) => greet(context.get(authContext));

export default function Me({ loaderData }) {
  return <h1>{loaderData}</h1>;
}
