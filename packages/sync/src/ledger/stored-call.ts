import type { WireEdit, WireValue } from '../protocol/messages.js';

/**
 * All that is needed to run a call again. It is stored as JSON, with the app's values in the text
 * form of `valueToText`.
 */
export interface StoredCall {
  /** The request, or else why the call cannot be run again, as the end of a sentence. */
  readonly operation?: string;
  readonly obstacle?: string;
  /** The place of the same call's previous transaction, whose reads this one may have used. */
  readonly follows?: string;
  readonly user?: string;
  readonly now: number;
  /** Whether the caller could answer prompts. */
  readonly isInteractive: boolean;
  readonly prompts: readonly StoredPrompt[];
  readonly once: readonly StoredOnce[];
  /** A digest of the procedure's code at the time of its `once` calls. */
  readonly code?: string;
  /** Ids, defaults and sequence numbers in the order of their use, by column or sequence. Null stands for a new one. */
  readonly generated: Readonly<Record<string, readonly (string | null)[]>>;
  /** The ids of the files among its inputs. The ledger keeps their contents. */
  readonly inputFiles: readonly string[];
  readonly result?: string;
  readonly kept?: readonly KeptValue[];
}

/** A value that the latest run gave to a field which had it already, so that no edit shows it. */
export interface KeptValue extends Pick<WireEdit, 'table' | 'key'> {
  readonly field: string;
  readonly value: WireValue;
}

/** A prompt that was cancelled has no answer. */
export interface StoredPrompt {
  readonly question: string;
  readonly answer?: string;
  /** Names the records that the call's loops were at. An answer that no run has used yet has none. */
  readonly at?: string;
}

export interface StoredOnce {
  /** A digest of the function's code. */
  readonly code: string;
  /** Names the records that the call's loops were at. */
  readonly at: string;
  readonly value?: string;
  /** The message of what it threw, if it has no value. */
  readonly error?: string;
}

export interface StoredRun {
  readonly result?: string;
  readonly edits: readonly WireEdit[];
}

/** Tells the app that a call has run again with another outcome. */
export interface StoredNotice {
  readonly place: string;
  readonly id: string;
  readonly name: string;
  readonly description?: string;
  readonly time: number;
  readonly first: StoredRun;
  readonly latest: StoredRun;
  readonly overwritten: readonly Pick<WireEdit & { field: string }, 'table' | 'key' | 'field'>[];
}
