import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import { connect } from './client.js';
import { createRecorder } from './recorder.js';
import { resumeAfterReload } from './reload.js';
import { storeInAddress } from './stores.js';

const recorder = createRecorder();
const firstClient = connect(storeInAddress(), recorder);
resumeAfterReload(firstClient);

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <App recorder={recorder} firstClient={firstClient} />
  </StrictMode>,
);
