import {
  ACTIVATION,
  type BlockHandle,
  Context,
  type ContextServices,
  forms,
  NO_CALLER,
  type Work,
} from '../../../engine/src/internal.js';
import type { Ledger, Patch } from './ledger.js';
import { Rebase } from './rebase.js';

/** Who a commit of sync's is shown to be from, on the bus and in the history. */
export interface Origin {
  readonly name: string;
  readonly description?: string;
  readonly user?: string;
}

/** Changes the tables through `rebase`, and says how the ledger changes with them. */
export type Step = (rebase: Rebase) => Work<StepResult>;

export interface StepResult extends Patch {
  /** Contents to store, by id. */
  readonly files?: ReadonlyMap<string, Uint8Array>;
}

interface Made {
  readonly stored: Promise<unknown>;
}

const OWN: Origin = { name: 'sync' };

/**
 * Makes sync's own commits, one at a time. Each is an ordinary transaction with locks, but waits for
 * none: it fails with `LOCKED`, so it can neither hold a user up nor be part of a deadlock.
 */
export class LedgerCommits {
  readonly #services: ContextServices;
  readonly #ledger: () => Ledger;
  #queue: Promise<unknown> = Promise.resolve();
  #open: { readonly by: object; result: StepResult; made(): void } | undefined;

  constructor(services: ContextServices, ledger: () => Ledger) {
    this.#services = services;
    this.#ledger = ledger;
  }

  /** Resolves once the commit is stored. */
  async make(step: Step, origin = OWN): Promise<void> {
    await (
      await this.begin(step, origin)
    ).stored;
  }

  /** Resolves once the commit is made in memory, so that the next can share its write to the store. */
  begin(step: Step, origin: Origin): Promise<Made> {
    const making = this.#queue.then(() => this.#run(step, origin));
    this.#queue = making.catch(() => {});
    return making;
  }

  /** A commit that changes the ledger alone. */
  note(patchOf: (ledger: Ledger) => Patch): Promise<void> {
    return this.make(function* ({ ledger }) {
      return patchOf(ledger);
    });
  }

  /** A commit is being made. Returns what goes with it, if it is one of these. */
  take(by: object): StepResult | undefined {
    if (this.#open?.by !== by) return undefined;
    this.#open.made();
    return this.#open.result;
  }

  async drained(): Promise<void> {
    await this.#queue;
  }

  #run(step: Step, { name, description, user }: Origin): Promise<Made> {
    const context = new Context(this.#services, {
      name,
      description,
      identity: { tab: 'sync', user },
      caller: NO_CALLER,
      keeps: 'nothing',
    });
    const { statements } = context;
    return new Promise((resolve, reject) => {
      const open = (this.#open = { by: context, result: {}, made: () => resolve({ stored }) });
      const body = (handle: BlockHandle): unknown =>
        handle[ACTIVATION].statement('sync', () =>
          statements.write(0, (writer) =>
            this.#stage(step, new Rebase(statements.context, writer.guard, this.#ledger()), open),
          ),
        );
      statements.mustStore = true;
      const stored = context.run({ form: forms.statement, options: {}, body });
      stored.catch(reject);
    });
  }

  *#stage(step: Step, rebase: Rebase, open: { result: StepResult }): Work<void> {
    // From here on nothing yields, so no other commit can come between a look and what follows from it.
    yield* rebase.context.workspace.turn();
    // The ledger may rest on commits that are not stored yet. If they are lost, this one must be too.
    rebase.context.workspace.markSeen();
    const result = yield* step(rebase);
    open.result = { ...result, put: [...rebase.withdrawn, ...(result.put ?? [])] };
  }
}
