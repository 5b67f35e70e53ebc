// Loaded before a server's own code, so that a test can move its clock on, and need not wait.
const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;

export function skip(ms) {
  aheadMs += ms;
}

globalThis.process?.on?.('message', (ms) => {
  skip(ms);
  process.send('skipped');
});
