<script setup>
await useFetch('/api/me');
await navigateTo('/me', { redirectCode: 303 });
</script>

<template>
  <p>Nobody gets here.</p>
</template>
