import type { DataCall } from '../../api/data-calls.js';
import type { Sql } from '../../api/sql.js';
import type { RawQuery } from '../../records/reading/selection.js';
import { asksForCounts } from '../../records/workspace/sql-counters.js';
import type { ContextServices } from '../context/context-services.js';
import { Context, NO_CALLER } from '../context/context.js';

/** A result, with the latest commit that it includes. */
export interface Seen {
  readonly value: unknown;
  readonly seq: number;
}

const PLAIN_READS: readonly DataCall[] = [
  'get',
  'find',
  'findFirst',
  'findLast',
  'list',
  'exists',
  'count',
  'query',
  'queryValue',
];

function needsOwnContext(argument: unknown): boolean {
  const { lock, text } = (argument ?? {}) as RawQuery & Partial<Sql>;
  return (lock ?? 'none') !== 'none' || (typeof text === 'string' && asksForCounts(text));
}

/**
 * Answers the reads that need no block around them, which costs more than a read by key does. They
 * lock nothing, wait for nothing and run no code of the app's, so all can share one context.
 */
export class SimpleReads {
  readonly #services: ContextServices;
  readonly #context: Context;
  readonly #watched: boolean;

  constructor(services: ContextServices) {
    const { app, triggers } = services;
    this.#services = services;
    this.#context = new Context(services, {
      name: 'read',
      identity: { tab: '', user: undefined },
      caller: NO_CALLER,
      description: undefined,
      keeps: 'nothing',
    });
    this.#watched = Boolean(
      app.listeners ||
      app.statistics ||
      app.slowQueries ||
      app.lockPolicy?.readLock ||
      [...triggers.values()].some(({ find }) => find),
    );
  }

  /** Nothing if the call is not such a read. */
  read(call: DataCall, args: unknown[]): Seen | undefined {
    if (this.#watched || !PLAIN_READS.includes(call) || args.some(needsOwnContext))
      return undefined;
    const { journal } = this.#services.data;
    const { statements } = this.#context;
    if (journal.durable() || statements.context.workspace.mustWait()) return undefined;
    const read = statements[call] as (...args: unknown[]) => unknown;
    return { value: read.apply(statements, args), seq: journal.lastSeq };
  }

  close(): void {
    this.#context.statements.context.workspace.close();
  }
}
