import type { Variable } from '../api/block-control.js';
import { Proxyable, runUnproxied } from '../data/behind-proxy.js';
import type { UndoableState } from './scope.js';
import { UndoRecorder, type UndoSite } from './undo-recorder.js';

export class UndoableVariable<Value> extends Proxyable implements Variable<Value>, UndoableState {
  readonly createdAtSerial: number;
  readonly #site: UndoSite;
  #recorder: UndoRecorder | undefined;
  #value: Value;

  static {
    runUnproxied(this.prototype);
  }

  constructor(site: UndoSite, initial: Value) {
    super();
    this.createdAtSerial = site.scopesOpened;
    this.#site = site;
    this.#value = initial;
  }

  get value(): Value {
    if (typeof this.#value !== 'object') return this.#value;
    return (this.#recorder ??= new UndoRecorder(this.#site, this.createdAtSerial)).watch(
      this.#value,
    );
  }

  set value(value: Value) {
    this.#site.scope?.remember(this);
    this.#value = value;
  }

  snapshot(): unknown {
    return this.#value;
  }

  restore(snapshot: unknown): void {
    this.#value = snapshot as Value;
  }
}
