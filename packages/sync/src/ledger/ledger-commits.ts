import {
  ACTIVATION,
  type BlockHandle,
  Context,
  type ContextServices,
  forms,
  NO_CALLER,
  type Statements,
  type Work,
} from '../../../engine/src/internal.js';
import type { Ledger, LedgerPatch } from './ledger.js';
import { Rebase } from './rebase.js';

/** The name and author that the bus and the history show for a commit that sync makes. */
export interface Origin {
  readonly name: string;
  readonly description?: string;
  readonly user?: string;
}

/**
 * The body of a commit. It changes the tables through `rebase`, and returns the matching change to
 * the ledger.
 */
export type CommitBody = (rebase: Rebase) => Work<CommitResult>;

export interface CommitResult extends LedgerPatch {
  /** The contents of files to store, by id. */
  readonly files?: ReadonlyMap<string, Uint8Array>;
  /** Those of the files that the ledger has to keep until they are uploaded. */
  readonly uploads?: ReadonlyMap<string, Uint8Array>;
}

type Transaction = (statements: Statements) => CommitResult | Promise<CommitResult>;

interface PendingCommit {
  readonly stored: Promise<unknown>;
}

const DEFAULT_ORIGIN: Origin = { name: 'sync' };

/**
 * Makes sync's own commits, one at a time. Each is an ordinary transaction that takes locks, but it
 * fails with `LOCKED` instead of waiting for one. So it cannot delay a user or be part of a
 * deadlock.
 */
export class LedgerCommits {
  readonly #services: ContextServices;
  readonly #ledger: () => Ledger;
  #queue: Promise<unknown> = Promise.resolve();
  #current: { readonly by: object; result: CommitResult; onCommitted(): void } | undefined;

  constructor(services: ContextServices, ledger: () => Ledger) {
    this.#services = services;
    this.#ledger = ledger;
  }

  /** Resolves once the commit is stored. */
  async commit(commitBody: CommitBody, origin = DEFAULT_ORIGIN): Promise<void> {
    const { stored } = await this.begin(commitBody, origin);
    await stored;
  }

  /** Resolves once the commit is made in memory, so that the next can share its write to the store. */
  begin(commitBody: CommitBody, origin: Origin): Promise<PendingCommit> {
    return this.#enqueue(origin, (statements) =>
      statements.write(0, ({ guard }) =>
        this.#runBody(commitBody, new Rebase(statements.context, guard, this.#ledger())),
      ),
    );
  }

  /** Makes a commit whose body may wait. It locks every table, so that no other commit can come between. */
  async commitExclusively(
    body: (statements: Statements) => Promise<CommitResult>,
    origin: Origin,
  ): Promise<void> {
    const { stored } = await this.#enqueue(origin, async (statements) => {
      const { model, locks, workspace } = statements.context;
      for (const table of model.storedTables) await locks.takeTable(table, 'exclusive', 0);
      workspace.markSeen();
      return body(statements);
    });
    await stored;
  }

  /** Makes a commit that changes only the ledger. */
  commitPatch(patchOf: (ledger: Ledger) => LedgerPatch): Promise<void> {
    return this.commit(function* ({ ledger }) {
      return patchOf(ledger);
    });
  }

  /**
   * Called for every commit as it is made in memory. If `by` is the context of sync's current
   * commit, this resolves `begin` and returns the body's result.
   */
  resultFor(by: object): CommitResult | undefined {
    if (this.#current?.by !== by) return undefined;
    this.#current.onCommitted();
    return this.#current.result;
  }

  async drained(): Promise<void> {
    await this.#queue;
  }

  #enqueue(origin: Origin, work: Transaction): Promise<PendingCommit> {
    const pending = this.#queue.then(() => this.#run(origin, work));
    this.#queue = pending.catch(() => {});
    return pending;
  }

  #run({ name, description, user }: Origin, work: Transaction): Promise<PendingCommit> {
    const context = new Context(this.#services, {
      name,
      description,
      identity: { tab: 'sync', user },
      caller: NO_CALLER,
      keeps: 'nothing',
    });
    const { statements } = context;
    return new Promise((resolve, reject) => {
      const current = { by: context, result: {}, onCommitted: () => resolve({ stored }) };
      this.#current = current;
      const body = (handle: BlockHandle): unknown =>
        handle[ACTIVATION].statement('sync', () => {
          const keep = (result: CommitResult): void => {
            current.result = result;
          };
          const result = work(statements);
          return result instanceof Promise ? result.then(keep) : keep(result);
        });
      statements.mustStore = true;
      const stored = context.run({ form: forms.statement, options: {}, body });
      stored.catch(reject);
    });
  }

  *#runBody(commitBody: CommitBody, rebase: Rebase): Work<CommitResult> {
    // The ledger may reflect commits that are not stored yet. If they are lost, this commit must
    // fail too.
    rebase.context.workspace.markSeen();
    const result = yield* commitBody(rebase);
    return { ...result, put: [...rebase.withdrawn, ...(result.put ?? [])] };
  }
}
