<script setup>
const { data: greeting } = await useFetch('/api/me');
</script>

<template>
  <h1>{{ greeting }}</h1>
</template>
