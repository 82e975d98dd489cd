import { html, nothing, type TemplateResult } from 'lit';
import { addressOf, type Device } from '../sync/devices.js';

/** The links and facts that the text of a step can use. */
export interface TourState {
  /** The address of an open work order. */
  readonly order: string | undefined;
  /** The address of a part's form. */
  readonly part: string | undefined;
  readonly installed: boolean;
  readonly device: Device | undefined;
}

const link = (href: string | undefined, text: string): TemplateResult | string =>
  href ? html`<a href=${href}>${text}</a>` : text;

export const STEPS = {
  secondTab: {
    title: 'Open a second tab',
    text: ({ order = '#/orders' }: TourState) =>
      html`<a href=${order} target="_blank">Open a new tab</a> and put it beside this one. What you
        change in one shows in the other at once.`,
  },
  lock: {
    title: 'Run into a lock',
    text: ({ part }: TourState) =>
      html`${link(part, 'Edit this part')} in both tabs. The second is told who has it, and gets its
      turn when the first saves or cancels.`,
  },
  collision: {
    title: 'Cause a collision',
    text: ({ order }: TourState) =>
      html`${link(order && `${order}/edit`, 'Edit this order')} in both tabs. Give it a different
      title in each, then save both. The second asks which to keep.`,
  },
  takeover: {
    title: 'Close the leader',
    text: () =>
      html`The tab whose badge says “Leader” runs the database. Close it. The other takes over, and
      nothing is lost.`,
  },
  offline: {
    title: 'Go offline',
    text: ({ order, installed }: TourState) =>
      html`Turn off the network, then ${link(order, 'tick a checklist')}.
      ${installed ? 'Reload too: the whole app is on this device.' : nothing}`,
  },
  closeOrder: {
    title: 'Close a work order',
    text: ({ order }: TourState) =>
      html`${link(order, 'Open this order')} and close it. If the van is short of a part, only that
      line is undone. Cancel, and all of them are.`,
  },
  sync: {
    title: 'Sync two devices',
    text: ({ order, device }: TourState) =>
      device
        ? html`Open the other device, and switch both to offline.
          ${link(order && `${order}/edit`, 'Edit this order')} on each, then switch back. Different
          fields merge. The same field is held, and the badge leads to it.`
        : html`Run <code>npm run hub</code>, then ${link(addressOf('a'), 'turn on sync')}. This tab
            becomes one of two devices, with a database of its own.`,
  },
};

export type Step = keyof typeof STEPS;
