<form method="POST">
  <input name="username" aria-label="Name" />
  <input name="password" aria-label="Password" type="password" />
  <button>Sign in</button>
</form>
