import { greet } from '../greet';

export default async function Me() {
  return <h1>{await greet()}</h1>;
}
