import { ModalDialog } from './modal-dialog.js';

interface QueuedQuestion<Question, Answer> {
  readonly question: Question;
  readonly settle: (answer: Answer | undefined) => void;
}

/**
 * A dialog that asks questions one at a time, in order. Every question is eventually answered or
 * cancelled.
 */
export abstract class QuestionDialog<Question extends object, Answer> extends ModalDialog {
  #queue: readonly QueuedQuestion<Question, Answer>[] = [];

  protected override get subject(): Question | undefined {
    return this.#queue[0]?.question;
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    for (const { settle } of this.#queue) settle(undefined);
  }

  protected ask(question: Question, signal?: AbortSignal): Promise<Answer | undefined> {
    if (signal?.aborted || !this.isConnected) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const withdraw = (): void => settle(undefined);
      const settle = (answer: Answer | undefined): void => {
        signal?.removeEventListener('abort', withdraw);
        this.#queue = this.#queue.filter((queued) => queued.settle !== settle);
        this.requestUpdate();
        resolve(answer);
      };
      signal?.addEventListener('abort', withdraw);
      this.#queue = [...this.#queue, { question, settle }];
      this.requestUpdate();
    });
  }

  protected answer(answer: Answer | undefined): void {
    this.#queue[0]?.settle(answer);
  }

  protected override dismiss(): void {
    this.answer(undefined);
  }
}
