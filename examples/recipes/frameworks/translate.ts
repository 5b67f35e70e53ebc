import { isAuthError, type AuthErrorCode } from 'axios-auth-client';

// Codes are stable, and the compiler reports a missing one.
const GERMAN: Record<AuthErrorCode, string> = {
  ERR_SESSION_EXPIRED: 'Die Sitzung ist abgelaufen. Bitte melden Sie sich neu an.',
  ERR_REFRESH_FAILED: 'Der Server ist nicht erreichbar. Bitte versuchen Sie es später.',
  ERR_SESSION_CHANGED: 'Die Anmeldung hat sich inzwischen geändert.',
  ERR_BODY_CONSUMED: 'Bitte laden Sie die Datei noch einmal hoch.',
  ERR_NO_TOKEN: 'Die Anmeldung ist fehlgeschlagen.',
  ERR_STORE_FAILED: 'Die Anmeldung konnte nicht gespeichert werden.',
  ERR_REVOKE_FAILED: 'Sie sind nur auf diesem Gerät abgemeldet.',
};

export function messageFor(error: unknown) {
  return isAuthError(error) ? GERMAN[error.code] : 'Etwas ist schiefgegangen.';
}
