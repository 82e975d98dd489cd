import 'holdfast/ui';
import { html, render } from 'lit';
import { openDatabase } from './data/database.js';
import './shell/field-app.js';
import { claimTabNumber } from './shell/tab-number.js';
import { problem } from './widgets/problem.js';

const splash = document.querySelector<HTMLElement>('.splash')!;

try {
  const user = `Technician (tab ${await claimTabNumber()})`;
  const db = await openDatabase(user);
  render(html`<field-app .db=${db} .user=${user}></field-app>`, document.body);
  splash.remove();
} catch (error) {
  splash.querySelector('p')!.remove();
  render(problem(error), splash);
}
