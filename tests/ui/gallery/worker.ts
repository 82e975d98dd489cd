import { syncWith } from 'holdfast/sync';
import { serve } from 'holdfast/worker';
import { app } from './app.js';

serve(self.name ? { ...app, sync: syncWith({ url: self.name, interval: Infinity }) } : app);
