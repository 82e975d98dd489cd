import type { Choice, ResolveOptions } from '../api/collisions.js';
import { DefensiveCopies } from '../bus/defensive-copies.js';
import { STORED } from '../data/copy-rules.js';
import { copy, copyLocally } from '../data/copy.js';
import { readOptions } from '../data/read-options.js';
import type { Collision } from '../errors/collision.js';
import { notFields } from '../errors/misuse.js';
import { isPlainObject } from '../errors/plain-object.js';
import type { CallArguments } from '../schema/call-arguments.js';
import type { DraftEdits } from './draft-edits.js';

type Fields = Record<string, unknown>;

interface Parts {
  readonly edits: DraftEdits;
  readonly callArguments: CallArguments;
  readonly base: DefensiveCopies;
  readonly changes: DefensiveCopies;
  readonly values: DefensiveCopies;
}

const PARTS = Symbol('parts');
const REVISION = Symbol('revision');

/**
 * A draft as the app gets it: all that goes in or out is copied. It has no `#private` members, as
 * `this` may be a reactive proxy. Such a proxy sees each change through the revision.
 */
export class RemoteDraft {
  readonly table: string;
  readonly id: unknown;
  /** It is a function because a reactive proxy would wrap an object. */
  readonly [PARTS]: () => Parts;
  [REVISION] = 0;

  constructor(edits: DraftEdits, callArguments: CallArguments) {
    const [base, changes, values] = [
      new DefensiveCopies(),
      new DefensiveCopies(),
      new DefensiveCopies(),
    ];
    const parts = { edits, callArguments, base, changes, values };
    this.table = edits.table;
    this.id = copyLocally(edits.id);
    this[PARTS] = () => parts;
    // Apps spread a draft into their state, and save it as JSON. Both take only its own properties.
    for (const name of ['base', 'changes']) {
      const accessor = Object.getOwnPropertyDescriptor(RemoteDraft.prototype, name);
      Object.defineProperty(this, name, { ...accessor, enumerable: true });
    }
  }

  get base(): Fields {
    const { base, edits } = observed(this);
    return base.of(edits.base);
  }

  get changes(): Fields {
    const { changes, edits } = observed(this);
    return changes.of(edits.changes);
  }

  get values(): Fields {
    const { values, edits } = observed(this);
    return { ...values.of(edits.values) };
  }

  get dirty(): boolean {
    return observed(this).edits.dirty;
  }

  set(patch: Fields): void {
    const { edits, callArguments } = this[PARTS]();
    const fields = callArguments.values(edits.table, patch);
    if (!isPlainObject(fields)) throw notFields(edits.table, patch);
    edits.set(fields);
    changed(this);
  }

  link(relation: string, id: unknown): void {
    const { edits, callArguments } = this[PARTS]();
    edits.link(relation, callArguments.query(id, 'The id for link()'), true);
    changed(this);
  }

  unlink(relation: string, id: unknown): void {
    const { edits, callArguments } = this[PARTS]();
    edits.link(relation, callArguments.query(id, 'The id for unlink()'), false);
    changed(this);
  }

  reset(): void {
    this[PARTS]().edits.reset();
    changed(this);
  }

  resolve(collision: Collision, choice: Choice): void {
    const { edits } = this[PARTS]();
    const what = 'The arguments of resolve()';
    edits.resolve(...copy<[Collision, Choice]>([collision, choice], what, STORED));
  }

  save(options: ResolveOptions = {}): Promise<Fields | undefined> {
    return saved(this, options, false);
  }

  async delete(options: ResolveOptions = {}): Promise<boolean> {
    return (await saved(this, options, true)) === undefined;
  }
}

/** Reading the revision makes a reactive view depend on it. */
function observed(draft: RemoteDraft): Parts {
  Reflect.get(draft, REVISION);
  return draft[PARTS]();
}

/** Unlike an assignment, this does not throw on a draft that the app has frozen. */
function changed(draft: RemoteDraft): void {
  Reflect.set(draft, REVISION, draft[PARTS]().edits.revision);
}

async function saved(
  draft: RemoteDraft,
  options: ResolveOptions,
  deletes: boolean,
): Promise<Fields | undefined> {
  const read = readOptions(options, ['resolve', 'description'], 'MISUSE', 'save()');
  const resolve = copy(read.resolve, 'The option resolve', STORED);
  const record = await draft[PARTS]().edits.save({ ...read, resolve }, deletes);
  changed(draft);
  return copyLocally(record);
}
