import { RECEIPT_LIFETIME_MS } from '../changes/entry.js';
import { DAY_MS, keepsNothing, type Retention } from './archive.js';
import type { Manifest } from './manifest.js';
import { hasExpiredResidue } from './residue.js';

/** A cleanup costs more in a larger database, so it is put off for longer: a minute for 10 MB. */
const DELAY = { least: 10_000, perByte: 6e-3 };
/** A cleanup waits this long after an open, and for a pause of this length in commits. */
const QUIET_MS = 2000;
/** Commits expire one after another, so they are dropped together, by this share of the limit late. */
const EXPIRY_SLACK = 0.01;

// These are captured at load, so that fake timers in a user's test do not jump ahead to the day on
// which its history expires.
const { setTimeout: startTimer, clearTimeout: stopTimer } = globalThis;

const delayFor = ({ size }: Manifest): number => Math.max(DELAY.least, size * DELAY.perByte);

/**
 * When the store next holds something that it should not, by the wall clock. `oldestCommit` is the
 * time of the journal's first commit.
 */
export function cleanupTime(
  manifest: Manifest,
  retention: Retention,
  oldestCommit = Infinity,
): number {
  const { history, seq, receipts } = manifest;
  const [pack] = history;
  const isOverLimit =
    pack !== undefined &&
    (keepsNothing(retention) ||
      pack.first <= seq - retention.transactions ||
      history.reduce((sum, { bytes }) => sum + bytes, 0) > retention.bytes);
  if (isOverLimit || hasExpiredResidue(manifest)) return 0;
  return receipts.reduce(
    (first, { time }) => Math.min(first, time + RECEIPT_LIFETIME_MS),
    Math.min(
      oldestCommit + delayFor(manifest),
      pack ? (pack.since ?? pack.time) + retention.days * DAY_MS * (1 + EXPIRY_SLACK) : Infinity,
    ),
  );
}

/**
 * Calls for a checkpoint when deleted values are due to leave the store. A small or idle database
 * would otherwise keep them for ever, because its journal is quick to replay.
 */
export class CleanupTimer {
  readonly #cleanUp: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #notBefore = performance.now() + QUIET_MS;
  #lastCommit = 0;

  constructor(cleanUp: () => void) {
    this.#cleanUp = cleanUp;
  }

  noteCommit(): void {
    this.#lastCommit = performance.now();
  }

  /** Replaces the earlier plan. `backoff` multiplies the least time between two cleanups. */
  plan(time: number, manifest: Manifest, backoff: number): void {
    this.cancel();
    if (time === Infinity) return;
    const due = Math.max(performance.now() + time - Date.now(), this.#notBefore);
    const check = (): void => {
      const now = performance.now();
      const quiet = Math.min(this.#lastCommit + QUIET_MS, due + delayFor(manifest));
      if (now < Math.max(due, quiet)) return wait(Math.max(due, quiet) - now);
      this.#notBefore = now + delayFor(manifest) * backoff;
      this.#cleanUp();
    };
    const wait = (milliseconds: number): void => {
      this.#timer = startTimer(check, Math.min(milliseconds, DAY_MS));
      // In Node, a database that was left open must not keep the process alive.
      (this.#timer as { unref?(): void }).unref?.();
    };
    wait(due - performance.now());
  }

  cancel(): void {
    stopTimer(this.#timer);
  }
}
