import { clientsClaim } from 'workbox-core';
import { type PrecacheEntry, precacheAndRoute } from 'workbox-precaching';

/** Every file of this build, from `offline-plugin.ts`. */
declare const FILES: PrecacheEntry[];
declare function skipWaiting(): Promise<void>;

precacheAndRoute(FILES, { ignoreURLParametersMatching: [/./] });

// The tab of the first visit needs the cache too, for the files that it has not loaded yet.
clientsClaim();

// A new version otherwise waits until no tab uses the old one. Any of those may yet become the
// leader, and must then find the worker and the wasm of its own version.
addEventListener('message', ({ data }) => {
  if (data === 'activate') void skipWaiting();
});
