import type { Receipt } from '../changes/entry.js';
import { Connection } from '../sqlite/connection.js';
import { removeResidue } from '../sqlite/file-format.js';
import { archive, type Retention } from './archive.js';
import { inBatches, type InPlaceCheckpoint } from './in-place-checkpoint.js';
import { replaySegments } from './replay.js';
import { readSegments, type Run } from './segments.js';

/** Moving rows between pages changes the stored size by a little, in either direction. */
const SLIGHT_GROWTH = 1024;

export interface FoldPlan {
  /** The last commit to fold. It must be durable. */
  readonly upTo: number;
  readonly retention: Retention;
  /** As in the manifest, for all commits up to `upTo`. */
  readonly residueSince: number | undefined;
  /** Whether to remove that residue at the end. */
  readonly removesResidue: boolean;
  /** False while the reserve is in use, whose room has to come back. */
  readonly mayGrow: boolean;
  readonly stillNeeded: (receipts: readonly Receipt[]) => Receipt[];
}

/**
 * Moves the journal into the stored checkpoint, as many segments at a time as there is room for.
 * Returns whether it has done all that the plan asks for.
 */
export async function fold(checkpoint: InPlaceCheckpoint, plan: FoldPlan): Promise<boolean> {
  const { store } = checkpoint;
  const { seq } = checkpoint.manifest;
  const segments = await readSegments(store, seq, plan.upTo);
  const left = await inBatches(segments, (batch) => foldSegments(checkpoint, batch, plan));
  if (left.length > 0) return false;
  if (segments.length === 0) {
    // No step has brought the history and the receipts up to date.
    const { history, put } = await archive(store, checkpoint.manifest, seq, plan.retention, true);
    const receipts = plan.stillNeeded(checkpoint.manifest.receipts);
    await checkpoint.update({ history, receipts }, { put, delete: [] });
  }
  return !plan.removesResidue || removeStoredResidue(checkpoint, plan);
}

/** Returns false if there is no room for that. */
export async function removeStoredResidue(
  checkpoint: InPlaceCheckpoint,
  plan: FoldPlan,
): Promise<boolean> {
  if (plan.residueSince === undefined) return true;
  const connection = new Connection(
    checkpoint.heap,
    checkpoint.imageAfter(() => {}),
  );
  try {
    removeResidue(connection, checkpoint.manifest.layout, plan.residueSince);
    const image = connection.snapshot();
    if (!plan.mayGrow && checkpoint.growthBy(image) > SLIGHT_GROWTH) return false;
    return await checkpoint.tryStep(image, { residueSince: undefined });
  } finally {
    connection.close();
  }
}

async function foldSegments(
  checkpoint: InPlaceCheckpoint,
  segments: readonly Run[],
  { retention, residueSince, mayGrow, stillNeeded }: FoldPlan,
): Promise<boolean> {
  const { store, manifest } = checkpoint;
  let replayed!: ReturnType<typeof replaySegments>;
  const image = checkpoint.imageAfter((tables) => {
    replayed = replaySegments(tables, manifest, segments);
  });
  const { seq, sequences, receipts } = replayed;
  const freed = segments.reduce((sum, { bytes }) => sum + bytes, 0);
  if (!mayGrow && checkpoint.growthBy(image) > freed + SLIGHT_GROWTH) return false;
  const { history, put } = await archive(store, manifest, seq, retention, true);
  const state = { seq, sequences, receipts: stillNeeded(receipts), history, residueSince };
  return checkpoint.tryStep(image, state, { put, delete: [] });
}
