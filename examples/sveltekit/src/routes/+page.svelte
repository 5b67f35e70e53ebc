<script>
  const { data } = $props();
</script>

{#if data.initial.status === 'authenticated'}
  <h1>Hello, {data.initial.claims.sub}</h1>
  {#await data.note then note}<p>{note}</p>{/await}
{:else}
  <form method="POST">
    <input name="username" aria-label="Name" />
    <input name="password" aria-label="Password" type="password" />
    <button>Sign in</button>
  </form>
{/if}
