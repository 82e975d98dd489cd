import type { Cursor } from '../../api/records.js';
import type { Stack } from '../../blocks/frame.js';
import { perform, type Work } from '../../blocks/work.js';
import { Proxyable, runUnproxied } from '../../data/behind-proxy.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { show } from '../../errors/wording.js';
import type { Fields } from '../../schema/table-model.js';
import type { Matches } from './matches.js';

/** A cursor. It may be used in any block inside the one that opened it, and acts in the innermost. */
export class RecordCursor extends Proxyable implements Cursor<Fields> {
  readonly #stack: Stack;
  readonly #matches: Matches;
  #position = -1;
  #open = true;

  static {
    runUnproxied(this.prototype);
  }

  constructor(stack: Stack, matches: Matches) {
    super();
    this.#stack = stack;
    this.#matches = matches;
    stack.top!.atIterationEnd(() => {
      this.#open = false;
      matches.close();
    });
  }

  get length(): number {
    return this.#matches.length;
  }

  get position(): number {
    return this.#position;
  }

  first(): Promise<Fields> {
    return this.#move('first', () => this.#seekOrEnd(0, 1));
  }

  last(): Promise<Fields> {
    return this.#move('last', () => this.#seekOrEnd(this.length - 1, -1));
  }

  next(): Promise<Fields> {
    return this.#move('next', () => this.#seekOrEnd(this.#position + 1, 1));
  }

  previous(): Promise<Fields> {
    return this.#move('previous', () => this.#seekOrEnd(this.#position - 1, -1));
  }

  moveTo(position: number): Promise<Fields> {
    return this.#move('moveTo', () => {
      if (Number.isInteger(position)) return this.#seekOrEnd(position, 1);
      throw new HoldfastError(
        'INVALID_QUERY',
        `moveTo() takes a whole number, not ${show(position)}.`,
      );
    });
  }

  /** Goes on from the current position, and ends without ENDKEY. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Fields, void> {
    for (;;) {
      const record = await this.#move('next', () => this.#seek(this.#position + 1, 1));
      if (!record) return;
      yield record;
    }
  }

  #move<Value>(name: string, work: () => Work<Value>): Promise<Value> {
    const { unwinding, top } = this.#stack;
    if (this.#open && top?.activation)
      return top.activation.statement(name, () => perform(work(), unwinding));
    const message = `${name}() was called on a cursor whose block has ended. Open it in the block around.`;
    return Promise.reject(unwinding.recordThrown(new HoldfastError('BLOCK_ENDED', message)));
  }

  *#seek(from: number, step: 1 | -1): Work<Fields | undefined> {
    let at = from;
    for (; at >= 0 && at < this.length; at += step) {
      const record = yield* this.#matches.recordAt(at);
      if (!record) continue;
      this.#position = at;
      return record;
    }
    this.#position = at < 0 ? -1 : this.length;
    return undefined;
  }

  *#seekOrEnd(from: number, step: 1 | -1): Work<Fields> {
    const record = yield* this.#seek(from, step);
    if (record) return record;
    throw new HoldfastError('CANCELLED', 'A cursor was read past its end.');
  }
}
