import type { Choice } from '../api/collisions.js';
import { identityOf, type Key, keyFrom, TYPE } from '../schema/layout.js';
import type { Reference, TableModel } from '../schema/table-model.js';
import { sameStored, type Stored } from '../schema/value-type.js';
import { type Edit, ifSame, type NetEdit, netEditsOf, typeOf } from './edits.js';
import { endsOf, onlyPairs, pairKeyOf, type Values } from './pairs.js';
import type { Theirs } from './theirs.js';
import type { Judge, StoredCollision } from './verdicts.js';

/** A draft's delete leaves its cascade unsaid. The other two name every record that they touch. */
export type Origin = 'draft' | 'revert' | 'device';

const keyIn = (table: TableModel, values: Values): Key =>
  keyFrom(table.layout.key.map((name) => values[name] as Stored));

/**
 * The one collision check, for drafts, reverts and sync. Returns the edits that carry out mine on top
 * of theirs, as far as the verdicts allow. It compares values, and asks the history only for what
 * values cannot show.
 */
export function merge(
  edits: readonly Edit[],
  theirs: Theirs,
  verdicts: Judge,
  origin: Origin,
): Promise<Edit[]> {
  return new Merge(edits, theirs, verdicts, origin).run();
}

class Merge {
  readonly #nets: Map<string, NetEdit>;
  /** What takes the place of an edit, where that is not the edit itself. */
  readonly #instead = new Map<Edit, Edit[]>();
  /** The deletes that they have won against. */
  readonly #spared = new Set<NetEdit>();

  constructor(
    readonly edits: readonly Edit[],
    readonly theirs: Theirs,
    readonly verdicts: Judge,
    readonly origin: Origin,
  ) {
    this.#nets = netEditsOf(edits);
  }

  async run(): Promise<Edit[]> {
    for (const net of this.#nets.values()) {
      // A draft's link names no row, only the two ends.
      const ends = net.key === undefined || onlyPairs(net.table) ? endsOf(net.table) : undefined;
      if (net.op === 'set') await this.#judgeSet(net);
      else if (net.op !== 'none' && ends) await this.#judgePair(net, ends);
      else if (net.op === 'delete') await this.#judgeDelete(net);
    }
    this.#spareWholeCascades();
    return this.edits.flatMap((edit) => this.#instead.get(edit) ?? edit);
  }

  async #judgeSet(net: NetEdit): Promise<void> {
    const { table, base, values } = net;
    const key = net.key!;
    const current = ifSame(net, await this.theirs.row(table, key));
    const fields = Object.keys(values).filter(
      (field) => !Object.hasOwn(base, field) || !sameStored(base[field], values[field]),
    );
    const outcome = new Map<string, Stored>();
    for (const field of fields) {
      const clash = await this.#clashIn(net, field, current);
      const choice = clash ? this.verdicts.on(clash) : 'mine';
      if (choice !== 'theirs') outcome.set(field, this.#chosen(typeOf(net), field, choice, values));
    }

    // A field may pass through other values on the way, as when two unique ones are swapped.
    const settled = (field: string, value: Stored): [string, Stored][] => {
      if (outcome.has(field))
        return [
          [field, sameStored(outcome.get(field), values[field]) ? value : outcome.get(field)!],
        ];
      const comesBack =
        !fields.includes(field) && current && sameStored(current[field], base[field]);
      return comesBack ? [[field, value]] : [];
    };
    for (const edit of net.edits) {
      const kept = Object.fromEntries(
        Object.entries(edit.values).flatMap(([field, value]) => settled(field, value)),
      );
      this.#instead.set(edit, current ? [{ ...edit, values: kept }] : []);
    }
    if (current || outcome.size === 0) return;
    const deleted = ifSame(net, (await this.theirs.trace(table, key))?.edit.base);
    const revived = { ...base, ...deleted, ...Object.fromEntries(outcome) };
    this.#instead.set(net.edits[0]!, [
      { op: 'create', table, type: typeOf(net), key, base: {}, values: revived },
    ]);
  }

  async #clashIn(
    net: NetEdit,
    field: string,
    current: Values | undefined,
  ): Promise<StoredCollision | undefined> {
    const { table, key, base, values } = net;
    const mine = values[field] as Stored;
    const about = {
      table: typeOf(net).typeNamed(current?.[TYPE]),
      key,
      field,
      base: base[field],
      mine,
      theirs: current?.[field],
    };
    if (!current) return { ...about, kind: 'deleted', trace: await this.theirs.trace(table, key!) };
    if (sameStored(current[field], mine)) return undefined;

    const target = table.references.find(({ column }) => column.name === field)?.parent;
    if (target && mine !== null && !(await this.#isThere(target, mine as Key))) {
      const trace = await this.theirs.trace(target, mine as Key);
      // A target that never existed is my mistake, which the write reports.
      if (trace ?? !(await this.theirs.isTraceable())) return { ...about, kind: 'target', trace };
    }
    const wasRead = Object.hasOwn(base, field);
    if (wasRead && sameStored(current[field], base[field])) return undefined;
    const trace = await this.theirs.trace(table, key!, field);
    if (wasRead) return { ...about, kind: 'field', trace };
    const moved = trace
      ? trace.edit.op === 'set'
      : current[field] !== null && !(await this.theirs.isTraceable());
    return moved ? { ...about, kind: 'field', base: trace?.edit.base[field], trace } : undefined;
  }

  async #judgePair(net: NetEdit, ends: readonly Reference[]): Promise<void> {
    const { table, key } = net;
    const links = net.edits.at(-1)!.op === 'create';
    const known = links ? net.values : net.base;
    const id = Object.fromEntries(
      ends.map(({ column }) => [column.name, known[column.name] as Stored]),
    );
    const drop = (): void => net.edits.forEach((edit) => this.#instead.set(edit, []));

    for (const { column, parent } of ends) {
      const end = known[column.name] as Key;
      if (
        this.#nets.get(identityOf(parent, end))?.op === 'delete' ||
        (await this.#isThere(parent, end))
      )
        continue;
      const trace = await this.theirs.trace(parent, end);
      if (!trace && (await this.theirs.isTraceable())) continue;
      const choice = this.verdicts.on({
        kind: 'target',
        table,
        key,
        id,
        field: column.name,
        mine: end,
        trace,
      });
      if (choice !== 'mine' || !links) return drop();
    }

    const rows = await this.theirs.pairs(table, id);
    const trace = await this.theirs.trace(table, pairKeyOf(ends, known));
    if (links && net.op === 'delete') return;
    if (rows.length > 0 === links) return drop();
    const field = ends[1]!.column.name;
    const clash = {
      kind: 'pair',
      table,
      key,
      id,
      field,
      base: trace?.edit.op === 'delete',
      mine: links,
      theirs: !links,
      trace,
    } as const;
    // Reverts are made last first, so a pair that is again as the commit left it is no obstacle.
    const asLeft = this.origin === 'revert' && rows.every((row) => keyIn(table, row) === key);
    if (trace && !asLeft && this.verdicts.on(clash) !== 'mine') return drop();
    if (links) return;
    drop();
    this.#instead.set(
      net.edits[0]!,
      rows.map((row) => ({ op: 'delete', table, key: keyIn(table, row), base: row, values: {} })),
    );
  }

  async #judgeDelete(net: NetEdit): Promise<void> {
    const { table, base } = net;
    const key = net.key!;
    const current = ifSame(net, await this.theirs.row(table, key));
    if (!current) {
      // Two deletes agree. All that remains is to make the record again, if I did.
      const last = net.edits.findLastIndex(({ op }) => op === 'delete');
      for (const edit of net.edits.slice(0, last + 1)) this.#instead.set(edit, []);
      return;
    }
    const judge = (clash: StoredCollision): void => {
      if (this.verdicts.on(clash) !== 'mine') this.#spared.add(net);
    };
    for (const field of Object.keys(base).filter(
      (name) => !sameStored(base[name], current[name]),
    )) {
      const trace = await this.theirs.trace(table, key, field);
      judge({
        kind: 'changed',
        table: table.typeNamed(current[TYPE]),
        key,
        field,
        base: base[field],
        theirs: current[field],
        trace,
      });
    }

    const reached = new Map([[identityOf(table, key), { table, key }]]);
    for (const parent of reached.values()) {
      for (const reference of parent.table.referrers) {
        const { child, column, onDelete } = reference;
        for (const row of await this.theirs.referrers(reference, parent.key)) {
          const childKey = keyIn(child, row);
          const own = this.#nets.get(identityOf(child, childKey));
          if (own?.op === 'delete' || (own && Object.hasOwn(own.values, column.name))) continue;
          for (const clash of await this.#clashesIn(reference, childKey, row)) judge(clash);
          if (onDelete === 'cascade')
            reached.set(identityOf(child, childKey), { table: child, key: childKey });
        }
      }
    }
  }

  /** For a record that refers to one that I delete, and that my edits do not mention. */
  async #clashesIn(
    { child: table, column, onDelete }: Reference,
    key: Key,
    row: Values,
  ): Promise<StoredCollision[]> {
    const type = table.typeNamed(row[TYPE]);
    const trace = await this.theirs.trace(table, key, column.name);
    if (trace || this.origin !== 'draft' || !(await this.theirs.isTraceable())) {
      return [
        {
          kind: 'referred',
          table: type,
          key,
          field: column.name,
          base: trace?.edit.base[column.name],
          theirs: row[column.name],
          trace,
        },
      ];
    }
    if (onDelete !== 'cascade' || !(await this.theirs.trace(table, key))) return [];
    const clashes: StoredCollision[] = [];
    for (const { name: field } of type.columns) {
      const changed = await this.theirs.trace(table, key, field);
      if (changed)
        clashes.push({
          kind: 'changed',
          table: type,
          key,
          field,
          base: changed.edit.base[field],
          theirs: row[field],
          trace: changed,
        });
    }
    return clashes;
  }

  /** A delete goes whole or not at all: with a record that stays, so do its parents and its children. */
  #spareWholeCascades(): void {
    if (this.#spared.size === 0) return;
    const neighbours = new Map<NetEdit, NetEdit[]>();
    /** The references that a delete has set to null. Their records may have other changes, which stand. */
    const cleared: [child: NetEdit, field: string, parent: NetEdit][] = [];
    const connect = (from: NetEdit, to: NetEdit): void => {
      if (!neighbours.get(from)?.push(to)) neighbours.set(from, [to]);
    };
    for (const net of this.#nets.values()) {
      for (const { column, parent: table } of net.table.references) {
        const parent = this.#nets.get(identityOf(table, net.base[column.name] as Key));
        if (parent?.op !== 'delete') continue;
        if (net.op === 'delete') {
          connect(net, parent);
          connect(parent, net);
        } else if (net.values[column.name] === null) cleared.push([net, column.name, parent]);
      }
    }
    for (const net of this.#spared) {
      for (const edit of net.edits) this.#instead.set(edit, []);
      for (const next of neighbours.get(net) ?? []) this.#spared.add(next);
    }
    for (const [child, field, parent] of cleared) {
      if (!this.#spared.has(parent)) continue;
      // The values are copies, made when the set was judged.
      for (const { op, values } of child.edits.flatMap((edit) => this.#instead.get(edit) ?? []))
        if (op === 'set') delete (values as Record<string, Stored>)[field];
    }
  }

  async #isThere(table: TableModel, key: Key): Promise<boolean> {
    const own = this.#nets.get(identityOf(table, key));
    return own?.edits.some(({ op }) => op === 'create') === true || this.theirs.exists(table, key);
  }

  #chosen(table: TableModel, field: string, choice: Choice, values: Values): Stored {
    return typeof choice === 'object'
      ? table.encode(table.column(field), choice.value)
      : (values[field] as Stored);
  }
}
