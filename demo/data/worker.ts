import { serve } from 'holdfast/worker';
import { deviceApp } from '../sync/device-app.js';
import { deviceNamed } from '../sync/devices.js';
import { app } from './app.js';

const device = deviceNamed(self.name);

serve(device ? deviceApp(device, '/hub/') : app);
