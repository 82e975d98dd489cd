import type { Message } from '../../api/block-hooks.js';
import type { Caller } from '../../blocks/block-stack.js';
import { detach } from '../../blocks/detach.js';
import { hideDerived } from '../../data/derived-fields.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { isStopBySignal } from '../../errors/interruptions.js';
import type { Notice, Reply, Request } from '../../protocol/messages.js';
import { fromWire, toWire } from '../../protocol/wire-error.js';

/** The prompts of one connection that wait for an answer. */
export class Questions {
  readonly #open = new Map<number, (reply: Reply) => void>();
  #asked = 0;

  get size(): number {
    return this.#open.size;
  }

  ask(): { number: number; answer: Promise<unknown> } {
    const number = ++this.#asked;
    const answer = new Promise<Reply>((resolve) => this.#open.set(number, resolve)).then(
      (reply) => {
        if ('error' in reply) throw fromWire(reply.error);
        if (reply.value === undefined)
          throw new HoldfastError('CANCELLED', 'The prompt was cancelled.');
        hideDerived(reply);
        return reply.value;
      },
    );
    return { number, answer };
  }

  answer(number: number, reply: Reply): void {
    this.#open.get(number)?.(reply);
    this.withdraw(number);
  }

  withdraw(number: number): void {
    this.#open.delete(number);
  }
}

/** What an outbox needs of its context. */
export interface Sender {
  barrier(): Promise<void> | undefined;
}

/**
 * Sends a call's prompts, progress and messages to its tab. They go in order, and only after the
 * commits that the call has seen are durable.
 */
export class Outbox implements Caller {
  sender: Sender | undefined;
  /** Settles when all that was posted has left. */
  emptied: Promise<void> | undefined;
  readonly prompt: Caller['prompt'];

  readonly #request: Request;
  readonly #post: (notice: Notice) => void;

  constructor(request: Request, questions: Questions, post: (notice: Notice) => void) {
    const { id, hears } = request;
    this.#request = request;
    this.#post = post;
    if (!hears?.prompt) return;
    this.prompt = (asked) => {
      const { number, answer } = questions.ask();
      this.#send({ kind: 'prompt', id, question: number, request: asked });
      const cancel = (): void => {
        questions.withdraw(number);
        this.#send({ kind: 'withdrawn', id });
      };
      return { answer, cancel };
    };
  }

  progress(report: unknown): void {
    const { id, hears } = this.#request;
    if (hears?.progress)
      this.#send({ kind: 'progress', id, report: detach(report, 'A progress report') });
  }

  message({ level, text, error }: Message): void {
    const { id, hears } = this.#request;
    if (isStopBySignal(error)) this.#post({ kind: 'abortTaken', id });
    if (hears?.message) {
      const wireError = level === 'error' ? toWire(error) : undefined;
      this.#send({ kind: 'message', id, message: { level, text }, error: wireError });
    } else if (level === 'warning') {
      console.warn(`Holdfast: ${text}`);
    }
  }

  #send(notice: Notice): void {
    const barrier = this.sender?.barrier();
    if (!barrier && !this.emptied) return this.#post(notice);
    const emptied = Promise.resolve(this.emptied)
      .then(() => barrier)
      .then(
        () => this.#post(notice),
        () => {},
      )
      .then(() => {
        if (this.emptied === emptied) this.emptied = undefined;
      });
    this.emptied = emptied;
  }
}
