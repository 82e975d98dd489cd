import { type SyncOptions, syncWith } from 'holdfast/sync';
import { serve } from 'holdfast/worker';
import { app } from './app.js';

const [url, isolation = 'merge'] = self.name.split(' ') as [string, SyncOptions['isolation']];

serve(url ? { ...app, sync: syncWith({ url, isolation, interval: Infinity }) } : app);
