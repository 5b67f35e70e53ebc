<script>
  import { onMount } from 'svelte';

  const { auth } = $props();
  onMount(() => void auth.restore());
</script>

{#if $auth.status === 'authenticated'}
  <button onclick={auth.logout}>Sign out {$auth.claims?.sub}</button>
{:else if $auth.status === 'anonymous'}
  <a href="/login">Sign in</a>
{/if}
