<script>
  const { data } = $props();
</script>

{#await data.note}Loading{:then note}<p>{note}</p>{/await}
