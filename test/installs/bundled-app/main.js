import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import { Report } from './report.js';

createRoot(document.querySelector('main')).render(createElement(Report));
