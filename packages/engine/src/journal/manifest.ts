import * as v from 'valibot';
import type { Receipt } from '../changes/entry.js';
import { layoutDifferences } from '../schema/layout-differences.js';
import type { Layout } from '../schema/layout.js';
import { jsonBytes, parseJsonBytes } from '../store/json-bytes.js';
import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import { headShape, manifestShape } from './stored-shapes.js';

/** Consecutive commits that a checkpoint has replaced, kept as history in one stored value. */
export interface Pack {
  readonly first: number;
  readonly last: number;
  /** None of its commits is later than this. */
  readonly time: number;
  /** The time of its first commit. Release 1.0 did not store it. */
  readonly since?: number;
  readonly bytes: number;
}

/** Which migration steps a database has been through. */
export interface Upgrades {
  /** The version that it had before the first upgrade that is recorded. */
  readonly since: number;
  /** The later versions whose step ran. */
  readonly steps: readonly number[];
}

/** What a checkpoint holds besides the SQLite file. */
export interface CheckpointState {
  /** The last commit that it includes. */
  readonly seq: number;
  readonly layout: Layout;
  readonly sequences: Readonly<Record<string, number>>;
  readonly receipts: readonly Receipt[];
  readonly history: readonly Pack[];
  /** Absent until the first upgrade. */
  readonly upgrades?: Upgrades;
  /** The first commit whose deleted values may have left something in the file, if any has. */
  readonly residueSince?: number;
}

/** Describes the current checkpoint. A new checkpoint takes effect when this value is replaced. */
export interface Manifest extends CheckpointState {
  /** Distinguishes this database from an earlier one of the same name. */
  readonly id: string;
  /** Counts checkpoints. */
  readonly generation: number;
  /** The size of the SQLite file. */
  readonly size: number;
  /** For each of the file's chunks, the generation that wrote it. */
  readonly chunks: readonly number[];
  /** Whether there is a patch, which has to be applied to the chunks. */
  readonly isPatched?: boolean;
  /** Rows that the journal has deleted by this commit may be missing from the start. */
  readonly purgedUpTo?: number;
}

export const NO_CHECKPOINT = { generation: 0, size: 0, chunks: [] } as const;

export const headPut = (seq: number): [string, Uint8Array] => [storeKeys.head, jsonBytes({ seq })];

/** Comparing a layout with itself visits each of its parts, and throws at one that is broken. */
const isManifest = (it: Manifest): boolean =>
  v.is(manifestShape, it) && layoutDifferences(it.layout, it.layout).length === 0;

export async function readManifest(store: SealedStore): Promise<Manifest | undefined> {
  const bytes = await store.readOptional(storeKeys.manifest);
  return bytes && (parseJsonBytes(storeKeys.manifest, bytes, isManifest) as Manifest);
}

/** The last commit that the store has. */
export async function readHead(store: SealedStore): Promise<number> {
  const [bytes] = await store.read([storeKeys.head]);
  return (parseJsonBytes(storeKeys.head, bytes!, (it) => v.is(headShape, it)) as { seq: number })
    .seq;
}

export function chunkKeysOf({ chunks }: Manifest): string[] {
  return chunks.map((generation, index) => storeKeys.chunk(generation, index));
}
