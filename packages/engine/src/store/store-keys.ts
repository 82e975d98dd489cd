export const padded = (number: number): string => String(number).padStart(16, '0');

/** The keys of a store. docs/storage-format.md says what each holds. */
export const storeKeys = {
  head: 'head',
  manifest: 'manifest',
  segments: 'log:',
  segment: (firstSeq: number, part = 0): string =>
    `log:${padded(firstSeq)}${part > 0 ? `:${String(part).padStart(2, '0')}` : ''}`,
  chunks: 'chunk:',
  chunk: (generation: number, index: number): string => `chunk:${generation}:${index}`,
  patch: 'patch',
  reserve: 'reserve',
  reservePiece: (number: number): string => `reserve:${number}`,
  headroom: 'headroom',
  keyring: 'keyring',
  packs: 'history:',
  pack: (firstSeq: number): string => `history:${padded(firstSeq)}`,
  files: 'file:',
  file: (id: string): string => `file:${id}`,
} as const;

export function firstSeqOf(segmentKey: string): number {
  return Number.parseInt(segmentKey.slice(storeKeys.segments.length), 10);
}
