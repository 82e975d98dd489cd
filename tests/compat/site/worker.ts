import { serve } from 'holdfast/worker';
import { app } from '../program/app.js';

serve(app);
