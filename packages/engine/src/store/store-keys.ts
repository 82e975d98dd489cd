export const padded = (number: number): string => String(number).padStart(16, '0');

/** The keys of a store. docs/storage-format.md says what each holds. */
export const storeKeys = {
  head: 'head',
  manifest: 'manifest',
  segments: 'log:',
  segment: (firstSeq: number): string => `log:${padded(firstSeq)}`,
  chunks: 'chunk:',
  chunk: (generation: number, index: number): string => `chunk:${generation}:${index}`,
  keyring: 'keyring',
  packs: 'history:',
  pack: (firstSeq: number): string => `history:${padded(firstSeq)}`,
  files: 'file:',
  file: (id: string): string => `file:${id}`,
} as const;

export function firstSeqOf(segmentKey: string): number {
  return Number(segmentKey.slice(storeKeys.segments.length));
}
