import { serve } from 'holdfast/worker';
import { app } from './app.js';

serve(app);
