<script setup>
const state = useAuthState();
</script>

<template>
  <p v-if="state.status === 'authenticated'">
    Signed in as {{ state.claims.sub }} <button @click="auth.logout">Sign out</button>
  </p>
  <p v-else-if="state.status === 'anonymous'">Signed out</p>
  <p v-else>One moment…</p>
</template>
