export { Report as default } from '../report.js';
