import type { DataCall } from '../../api/data-calls.js';
import type { Sql } from '../../api/sql.js';
import type { RawQuery } from '../../records/reading/selection.js';
import { asksForCounts } from '../../records/workspace/sql-counters.js';
import type { ContextServices } from '../context/context-services.js';
import { Context, NO_CALLER } from '../context/context.js';

/** A result, with the latest commit that it includes. */
export interface ResultAtSeq {
  readonly value: unknown;
  readonly seq: number;
}

const SIMPLE_READS: readonly DataCall[] = [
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
 * Answers the reads that need no block, since a block costs more than a read by key. Such reads
 * lock nothing, wait for nothing and fire no hook of the app, so they can all share one context.
 */
export class SimpleReads {
  readonly #services: ContextServices;
  readonly #context: Context;
  readonly #hasHooks: boolean;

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
    this.#hasHooks = Boolean(
      app.listeners ||
      app.statistics ||
      app.slowQueries ||
      app.lockPolicy?.readLock ||
      [...triggers.values()].some(({ find }) => find),
    );
  }

  /** Returns undefined if the call needs a context of its own. Otherwise it calls `starts` first. */
  read(
    call: DataCall,
    args: unknown[],
    starts: (hasSqlText: boolean) => void,
  ): ResultAtSeq | undefined {
    if (this.#hasHooks || !SIMPLE_READS.includes(call) || args.some(needsOwnContext))
      return undefined;
    const { journal } = this.#services.data;
    const { statements } = this.#context;
    if (journal.durable()) return undefined;
    starts(call === 'query' || call === 'queryValue');
    const read = statements[call] as (...args: unknown[]) => unknown;
    return { value: read.apply(statements, args), seq: journal.lastSeq };
  }

  close(): void {
    this.#context.statements.context.workspace.close();
  }
}
