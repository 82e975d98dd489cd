import type { ReactiveControllerHost } from 'lit';

/**
 * Registers the service worker, and updates an element when the app is cached or a new version is
 * ready.
 */
export class Installation {
  /** All files are on the device. */
  worksOffline = false;

  readonly #host: ReactiveControllerHost;
  #registration: ServiceWorkerRegistration | undefined;

  constructor(host: ReactiveControllerHost) {
    this.#host = host;
    // The dev server's files change with each edit, so they are not cached.
    if (import.meta.env.PROD && 'serviceWorker' in navigator) this.#register().catch(console.warn);
  }

  get hasUpdate(): boolean {
    return this.worksOffline && Boolean(this.#registration?.waiting);
  }

  /** Switches to the new version, which reloads every tab. */
  update(): void {
    this.#registration?.waiting?.postMessage('activate');
  }

  async #register(): Promise<void> {
    const { serviceWorker } = navigator;
    const show = (): void => this.#host.requestUpdate();
    const registration = await serviceWorker.register('./service-worker.js');
    this.#registration = registration;
    const follow = (): void => registration.installing?.addEventListener('statechange', show);
    registration.addEventListener('updatefound', follow);
    follow();

    // An installed app can stay open for weeks, and browsers look for updates only on navigation.
    document.addEventListener('visibilitychange', () => {
      if (!document.hidden) registration.update().catch(() => {}); // It fails when offline.
    });

    const { active } = await serviceWorker.ready;
    this.worksOffline = true;
    show();
    serviceWorker.addEventListener('controllerchange', () => {
      // The files of this page's version are about to leave the cache.
      if (serviceWorker.controller !== active) location.reload();
    });
  }
}
