/**
 * Properties that only the main entry uses. No minifier dares to shorten a property, so the build does,
 * which saves an app half a kilobyte. A name that is missing here only costs bytes. One that the app,
 * the platform, another entry or another release can see must not be here: test/package checks that.
 */
export const PRIVATE_NAMES = `
  accessVersion backoff bearers beganLater begin callDefaults callsWith canRefresh change changes
  createTurns disposed emit exchangeWith excuses explainsRemoval failureCount failureFor
  handOut hasFailed hasOwnBase hasUnfitIdToken hasUnfitUser holdsAccessToken isAwaited isForAudience
  isLoading isOnce isOutage isOutdated isOver isRefused isRenewal isRestoring isSameUser isSet
  isSpent isUrgent isUsable isWanted joinPeers keeping knownAccess lacksToken lastAllowed lastCalls
  link mapped mayBeSpent mayRestore mustRemove observe onDisplaced outcome peek pickup prepare
  readAgain readClaims readTokens ready recordOf refreshVersion rejection repeat retired
  revokeSession schedule sentAt snapshot spend storeError tabKey threw thrown tokenHeaders toRetry
  turns wasAnswered wasRestored words
`.match(/\w+/g);
