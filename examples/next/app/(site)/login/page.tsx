import { signIn } from '../actions';

export default async function Login({ searchParams }: PageProps<'/login'>) {
  const { failed } = await searchParams;
  return (
    <form action={signIn}>
      <p>{failed ? 'Wrong password. ' : ''}Any name will do, with the password “demo”.</p>
      <input name="username" aria-label="Name" placeholder="Name" required />{' '}
      <input name="password" aria-label="Password" placeholder="Password" type="password" />{' '}
      <button>Continue</button>
    </form>
  );
}
