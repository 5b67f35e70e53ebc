import { signOut } from '../actions';

/** The page's client hears of this logout only from the server's next render. */
export default function Leave() {
  return (
    <form action={signOut}>
      <button>Sign out by the action alone</button>
    </form>
  );
}
