/** The devices that the demo can simulate. Each has a database of its own, and they share a hub. */
export const DEVICES = {
  a: { id: 'a', name: 'Device A', user: 'Technician A', parity: 1, other: 'b' },
  b: { id: 'b', name: 'Device B', user: 'Technician B', parity: 0, other: 'a' },
} as const;

export type Device = (typeof DEVICES)[keyof typeof DEVICES];

export const deviceNamed = (id: string | null): Device | undefined =>
  Object.values(DEVICES).find((it) => it.id === id);

export const addressOf = (id: Device['id']): string => `?device=${id}`;

/** The sync problem's message contains this text while the device is switched to offline. */
export const SWITCHED_OFF = 'this device is switched to offline.';

/** The demo's hub trusts this header. A real app would send a token. */
export const USER_HEADER = 'x-demo-user';
