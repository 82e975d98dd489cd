/** The keys that sync has in the store. docs/storage-format.md says what each holds. */
export const syncKeys = {
  all: 'sync:',
  position: 'sync:position',
  counters: 'sync:seen',
  notices: 'sync:reruns',
  success: 'sync:success',
  transactions: 'sync:out:',
  transaction: (place: string): string => `sync:out:${place}`,
  files: 'sync:file:',
  file: (id: string): string => `sync:file:${id}`,
} as const;
