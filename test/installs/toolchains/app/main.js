import { createElement } from 'react';
import { createRoot } from 'react-dom/client';
import { Page } from './page.js';

createRoot(document.querySelector('main')).render(createElement(Page));
