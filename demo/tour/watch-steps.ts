import type { FieldDatabase } from '../data/database.js';
import type { Route } from '../shell/route.js';
import { type Device, DEVICES } from '../sync/devices.js';
import type { Step } from './steps.js';

interface Tab {
  readonly db: FieldDatabase;
  readonly user: string;
  readonly route: Route;
  readonly device: Device | undefined;
}

/** Calls `finish` for each step that this tab sees happen. Returns the function that stops it. */
export function watchSteps(tab: Tab, finish: (step: Step) => void): () => void {
  const { db, device } = tab;
  const isEditing = (id: unknown): boolean => tab.route.editing && tab.route.id === id;
  let hasFollowed = false;
  /** The route of the form that was open when another tab changed its record's title. */
  let formWithCollision: Route | undefined;

  const onSaved = (): void => {
    if (formWithCollision === tab.route) finish('collision');
  };
  addEventListener('hf-saved', onSaved);

  const stops = [
    () => removeEventListener('hf-saved', onSaved),
    db.monitor.activity.subscribe(({ tabs }) => {
      if (tabs.length > 1) finish('secondTab');
    }),
    db.status.subscribe(({ role, connection }) => {
      if (connection !== 'open') return;
      if (role === 'follower') hasFollowed = true;
      else if (hasFollowed) {
        hasFollowed = false;
        finish('takeover');
      }
    }),
    db.bus.subscribe((event) => {
      if (event.type !== 'commit') return;
      if (!navigator.onLine) finish('offline');
      if (event.origin.name === 'closeOrder') finish('closeOrder');
      const isFromOther = device && event.origin.user === DEVICES[device.other].user;
      if (isFromOther && event.origin.name !== 'loadSample') finish('sync');
    }),
    db.bus.subscribe(
      (event) => {
        if (event.type !== 'commit' || event.origin.user === tab.user) return;
        if (event.changes.some(({ id }) => isEditing(id))) formWithCollision = tab.route;
      },
      { table: 'workOrder', field: 'title' },
    ),
  ];
  return () => stops.forEach((stop) => stop());
}
