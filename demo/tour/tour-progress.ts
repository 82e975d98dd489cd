import type { ReactiveController, ReactiveControllerHost } from 'lit';
import { DATABASE_NAME } from '../data/database.js';
import { type Step, STEPS } from './steps.js';

const keyOf = (step: string): string => `${DATABASE_NAME}-tour-${step}`;

/** Which steps are done. That belongs to the browser and not to the data, so it is in localStorage. */
export class TourProgress implements ReactiveController {
  readonly #show: () => void;

  constructor(host: ReactiveControllerHost) {
    this.#show = () => host.requestUpdate();
    host.addController(this);
  }

  hostConnected(): void {
    addEventListener('storage', this.#show);
  }

  hostDisconnected(): void {
    removeEventListener('storage', this.#show);
  }

  isDone(step: Step): boolean {
    return localStorage.getItem(keyOf(step)) !== null;
  }

  finish(step: Step): void {
    if (this.isDone(step)) return;
    localStorage.setItem(keyOf(step), 'done');
    this.#show();
  }

  restart(): void {
    for (const step of Object.keys(STEPS)) localStorage.removeItem(keyOf(step));
    this.#show();
  }
}
