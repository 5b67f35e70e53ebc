<script>
  import { onMount } from 'svelte';

  // In a server render, `initial` is the state of that request's client.
  const { auth, initial = { status: 'loading' } } = $props();
  let isMounted = $state(false);
  onMount(() => {
    isMounted = true;
    auth.restore();
  });
  const session = $derived(isMounted && $auth.status !== 'loading' ? $auth : initial);
</script>

{#if session.status === 'authenticated'}
  <button onclick={auth.logout}>Sign out {session.claims?.sub}</button>
{:else if session.status === 'anonymous'}
  <a href="/login">Sign in</a>
{/if}
