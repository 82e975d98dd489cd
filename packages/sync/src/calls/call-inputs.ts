import { v7 as uuid } from 'uuid';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  hasCode,
  type Key,
  messageOf,
  type Prompter,
  type TableModel,
  valueFromText,
  valueToText,
} from '../../../engine/src/internal.js';
import type { StoredCall, StoredOnce, StoredPrompt } from '../ledger/stored-call.js';
import { digestOfText } from '../protocol/read-checks.js';

/** What an earlier run has stored, with the contents of its files by id. */
export interface EarlierRun {
  readonly call: StoredCall;
  readonly files: ReadonlyMap<string, Uint8Array>;
}

export interface VisitedRecord {
  readonly table: TableModel;
  readonly key: Key;
}

/**
 * The inputs of a call that do not come from the tables. In a first run it stores them, and in a later
 * one it gives the stored ones back.
 */
export class CallInputs {
  readonly now: number;
  /** The files among the stored inputs, by id. */
  readonly files = new Map<string, Blob>();
  /** Why this run cannot be repeated, or in a later run why it cannot stand, as the end of a sentence. */
  obstacle: string | undefined;
  /** The question for which a later run has found no answer. */
  openQuestion: string | undefined;
  /** How many `once` functions are running. */
  running = 0;
  /** The record that each open loop or cursor is at. */
  readonly loops = new Map<object, VisitedRecord>();

  readonly #earlier: EarlierRun | undefined;
  readonly #code: () => string | undefined;
  readonly #fileIds = new Map<Blob, string>();
  readonly #generated = new Map<string, (string | null)[]>();
  /** In a later run, these two hold what it has not used yet. */
  readonly #prompts: StoredPrompt[];
  readonly #once: StoredOnce[];
  /** The answers that a later run has used, each with where it did. */
  readonly #usedPrompts = new Map<StoredPrompt, string>();
  readonly #usedOnce: StoredOnce[] = [];
  #isInteractive = false;

  /** `code` gives the text of the procedure, if the call is one. */
  constructor(code: () => string | undefined, earlier?: EarlierRun) {
    this.now = earlier?.call.now ?? Date.now();
    this.#earlier = earlier;
    this.#code = code;
    this.#prompts = [...(earlier?.call.prompts ?? [])];
    this.#once = [...(earlier?.call.once ?? [])];
  }

  /** What to store of a run. A later run keeps all answers and `once` results, as yet another may need them. */
  get stored(): Omit<StoredCall, 'operation' | 'obstacle' | 'user' | 'result'> {
    const generated = Object.fromEntries(this.#generated);
    if (this.#earlier) {
      const { call } = this.#earlier;
      const prompts = call.prompts.map((it) => ({ ...it, at: this.#usedPrompts.get(it) ?? it.at }));
      return { ...call, prompts, generated };
    }
    return {
      now: this.now,
      isInteractive: this.#isInteractive,
      prompts: this.#prompts,
      once: this.#once,
      code: this.#once.length > 0 ? this.#codeDigest : undefined,
      generated,
      inputFiles: [...this.files.keys()],
    };
  }

  /** `what` names the value in the obstacle that is noted if it has no text form. */
  toText(value: unknown, what: string): string | undefined {
    const text = valueToText(value, Infinity, (file) => {
      const id = this.fileIdOf(file);
      this.files.set(id, file);
      const own = file instanceof File && { name: file.name, lastModified: file.lastModified };
      return JSON.stringify({ id, type: file.type, ...own });
    });
    if (text === undefined) this.obstacle ??= `${what} could not be stored`;
    return text;
  }

  fromText(text: string): unknown {
    return valueFromText(text, (description) => {
      const { id, name, ...options } = JSON.parse(description) as FilePropertyBag & {
        id: string;
        name?: string;
      };
      const parts = [this.#earlier!.files.get(id) as BlobPart];
      const file = name === undefined ? new Blob(parts, options) : new File(parts, name, options);
      this.#fileIds.set(file, id);
      return file;
    });
  }

  fileIdOf(file: Blob): string {
    if (!this.#fileIds.has(file)) this.#fileIds.set(file, uuid());
    return this.#fileIds.get(file)!;
  }

  generated<Value>(name: string, make: () => Value): Value {
    if (!this.#generated.has(name)) this.#generated.set(name, []);
    const used = this.#generated.get(name)!;
    const stored = this.#earlier?.call.generated[name]?.[used.length] ?? null;
    const value = stored === null ? make() : (valueFromText(stored) as Value);
    used.push(stored ?? valueToText(value) ?? null);
    return value;
  }

  async once(make: () => unknown, run: () => Promise<unknown>): Promise<unknown> {
    const code = digestOfText(String(make));
    if (this.#earlier) return this.#storedOnce(code);
    // Several may run at a time, so each takes its position as it starts.
    const at = this.#whereLoopsAre;
    const index = this.#once.push({ code, at }) - 1;
    this.running += 1;
    try {
      const value = await run();
      this.#once[index] = { code, at, value: this.toText(value, 'a result of once()') };
      return value;
    } catch (thrown) {
      this.#once[index] = { code, at, error: messageOf(thrown) };
      throw thrown;
    } finally {
      this.running -= 1;
    }
  }

  prompter(ask: Prompter | undefined): Prompter | undefined {
    if (this.#earlier) {
      if (!this.#earlier.call.isInteractive) return undefined;
      return (request) => ({ answer: this.#storedAnswer(request), cancel() {} });
    }
    this.#isInteractive = ask !== undefined;
    if (!ask) return undefined;
    return (request) => {
      const question = valueToText(request) ?? '';
      const at = this.#whereLoopsAre;
      const { answer, cancel } = ask(request);
      const stored = answer.then(
        (value) => {
          this.#prompts.push({ question, at, answer: this.toText(value, 'an answer to a prompt') });
          return value;
        },
        (thrown: unknown) => {
          if (hasCode(thrown, 'CANCELLED')) this.#prompts.push({ question, at });
          throw thrown;
        },
      );
      return { answer: stored, cancel };
    };
  }

  /**
   * A later run that repeats a `once` or a question fewer times may have skipped any of them, and so
   * may have given each result to the wrong round of its loop.
   */
  checkAllUsed(): void {
    if (!this.#earlier) return;
    const once = new Set(this.#usedOnce.map(({ code, at }) => at + code));
    if (this.#once.some(({ code, at }) => once.has(at + code)))
      this.obstacle ??= 'it repeats a once() fewer times than its first run did';
    const asked = new Set(Array.from(this.#usedPrompts, ([{ question }, at]) => at + question));
    if (this.#prompts.some(({ question, at = '' }) => asked.has(at + question)))
      this.obstacle ??= 'it repeats a question fewer times than its first run did';
  }

  get #whereLoopsAre(): string {
    return JSON.stringify(Array.from(this.loops.values(), ({ table, key }) => [table.name, key]));
  }

  get #codeDigest(): string {
    return digestOfText(this.#code() ?? '');
  }

  /** Another branch may call another `once` first, so a result goes by its function, while the code is the same. */
  #storedOnce(code: string): unknown {
    const isSameCode = this.#earlier!.call.code === this.#codeDigest;
    const at = this.#whereLoopsAre;
    const index = this.#once.findIndex((it) => it.at === at && (it.code === code || !isSameCode));
    if (index < 0)
      throw this.#giveUp('it needs a result of once() that its first run did not make');
    const [stored] = this.#once.splice(index, 1) as [StoredOnce];
    this.#usedOnce.push(stored);
    const { value, error } = stored;
    if (value === undefined) throw new Error(error);
    return this.fromText(value);
  }

  async #storedAnswer(request: unknown): Promise<unknown> {
    const question = valueToText(request);
    const at = this.#whereLoopsAre;
    const index = this.#prompts.findIndex((it) => it.question === question && (it.at ?? at) === at);
    if (index < 0) {
      if (!this.obstacle) this.openQuestion = question;
      throw this.#giveUp('it asks a question that has no answer yet');
    }
    const [stored] = this.#prompts.splice(index, 1) as [StoredPrompt];
    this.#usedPrompts.set(stored, at);
    const { answer } = stored;
    if (answer === undefined) throw new HoldfastError('CANCELLED', 'The prompt was cancelled.');
    return this.fromText(answer);
  }

  /** The call may handle the STOP and go on, so the obstacle is noted too. */
  #giveUp(obstacle: string): HoldfastError {
    this.obstacle ??= obstacle;
    return new HoldfastError('STOPPED', `The call cannot run again, as ${obstacle}.`);
  }
}
