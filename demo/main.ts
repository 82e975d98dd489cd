import 'holdfast/ui';
import { html, render } from 'lit';
import { databaseNameOf, openDatabase } from './data/database.js';
import './shell/field-app.js';
import { claimTabNumber } from './shell/tab-number.js';
import { deviceNamed } from './sync/devices.js';
import { shareSample } from './sync/share-sample.js';
import { problem } from './widgets/problem.js';

const splash = document.querySelector<HTMLElement>('.splash')!;

try {
  const device = deviceNamed(new URLSearchParams(location.search).get('device'));
  const tab = await claimTabNumber(databaseNameOf(device));
  const user = `${device?.user ?? 'Technician'} (tab ${tab})`;
  const db = await openDatabase(user, device);
  if (device) shareSample(db);
  render(html`<field-app .db=${db} .user=${user} .device=${device}></field-app>`, document.body);
  splash.remove();
} catch (error) {
  splash.querySelector('p')!.remove();
  render(problem(error), splash);
}
