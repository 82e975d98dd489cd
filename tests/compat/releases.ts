export interface Release {
  readonly name: string;
  readonly commit: string;
  /** The version of the storage format that it writes. */
  readonly format: number;
}

/** Every release that main must stay compatible with. A new release is one more line. */
export const releases: readonly Release[] = [
  { name: '1.0.0', commit: '73b249a9e69c77fa51f25e4d5fb10fdd7cf57c50', format: 1 },
];
