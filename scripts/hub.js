// Starts the demo's hub: npm run hub -- --config demo/hub.xml --port 8787
import { importSource } from './bundle-for-node.js';

await importSource(new URL('../demo/hub.ts', import.meta.url));
