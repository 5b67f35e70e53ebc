import { StrictMode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import { connect } from './client.js';
import { createRecorder } from './recorder.js';
import { resumeAfterReload } from './reload.js';
import { storeInAddress } from './stores.js';

const recorder = createRecorder();
const firstClient = connect(storeInAddress(), recorder);

// Drawn at once, so that there is a timeline to scroll to.
flushSync(() =>
  createRoot(document.getElementById('root')!).render(
    <StrictMode>
      <App recorder={recorder} firstClient={firstClient} />
    </StrictMode>,
  ),
);
resumeAfterReload(firstClient);
