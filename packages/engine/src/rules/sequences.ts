import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import type { SequenceOptions } from '../schema/schema.js';

/**
 * Counters that all contexts share and that undo does not restore. The next transaction to commit
 * stores their latest values, so a number is never stored before its counter.
 */
export class Sequences {
  readonly #options: Readonly<Record<string, SequenceOptions>>;
  readonly #values: Map<string, number>;
  readonly #unsaved = new Set<string>();

  constructor(options: Readonly<Record<string, SequenceOptions>>, values: Record<string, number>) {
    this.#options = options;
    this.#values = new Map(Object.entries(values));
  }

  get values(): Record<string, number> {
    return Object.fromEntries(this.#values);
  }

  current(name: string): number | undefined {
    this.#optionsOf(name);
    return this.#values.get(name);
  }

  next(name: string): number {
    const { start = 1, step = 1, cycle = false, ...options } = this.#optionsOf(name);
    const { limit = Math.sign(step) * Number.MAX_SAFE_INTEGER } = options;
    const last = this.#values.get(name);
    const value = last === undefined ? start : last + step;
    const isExhausted = step > 0 ? value > limit : value < limit;
    if (isExhausted && !cycle) {
      const message = `The sequence ${name} has reached its limit of ${limit}. Raise the limit, or let it cycle.`;
      throw new HoldfastError('LIMIT_EXCEEDED', message, { limit });
    }
    return this.#set(name, isExhausted ? start : value);
  }

  /**
   * Skips a value that was written explicitly to a column of this sequence, so that it is not
   * handed out again.
   */
  skipPast(name: string, value: number): void {
    const { start = 1, step = 1, cycle } = this.#optionsOf(name);
    const steps = Math.floor((value - start) / step);
    const last = this.#values.get(name);
    if (cycle || steps < 0 || (last !== undefined && (value - last) * step <= 0)) return;
    this.#set(name, start + steps * step);
  }

  /** Takes over each counter of a restored backup that is further on, so that no number is handed out twice. */
  catchUp(values: Readonly<Record<string, number>>): void {
    for (const [name, value] of Object.entries(values)) {
      const { step = 1, cycle } = Object.hasOwn(this.#options, name) ? this.#options[name]! : {};
      const last = this.#values.get(name);
      if (last === undefined || (!cycle && (value - last) * step > 0)) this.#set(name, value);
    }
  }

  /** The values that changed since they were last saved, or nothing if none did. */
  unsaved(): Record<string, number> | undefined {
    if (this.#unsaved.size === 0) return undefined;
    return Object.fromEntries([...this.#unsaved].map((name) => [name, this.#values.get(name)!]));
  }

  markSaved(): void {
    this.#unsaved.clear();
  }

  /** Call this after commits were lost, because the values that they carried were lost too. */
  markAllUnsaved(): void {
    for (const name of this.#values.keys()) this.#unsaved.add(name);
  }

  #set(name: string, value: number): number {
    this.#values.set(name, value);
    this.#unsaved.add(name);
    return value;
  }

  #optionsOf(name: string): SequenceOptions {
    if (Object.hasOwn(this.#options, name)) return this.#options[name]!;
    const message = `There is no sequence ${show(name)}. ${choices(Object.keys(this.#options))}`;
    throw new HoldfastError('INVALID_QUERY', message);
  }
}
