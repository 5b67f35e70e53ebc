<script setup lang="ts">
import { useAuth } from 'axios-auth-client/vue';
import { auth } from '../quick-start';

const state = useAuth(auth);
</script>

<template>
  <button v-if="state.status === 'authenticated'" @click="auth.logout">Sign out</button>
  <p v-else-if="state.endedBy === 'expired'">Your session has expired.</p>
</template>
