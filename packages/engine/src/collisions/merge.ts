import type { Choice } from '../api/collisions.js';
import { identityOf, type Key, keyFrom, TYPE } from '../schema/layout.js';
import type { Reference, TableModel } from '../schema/table-model.js';
import { sameStored, type Stored } from '../schema/value-type.js';
import type { Edit } from './edits.js';
import { ifSameType, type NetEdit, netEditsOf, typeOf } from './net-edits.js';
import { endsOf, onlyPairs, pairKeyOf, type Values } from './pairs.js';
import type { Resolver, StoredCollision } from './resolver.js';
import type { Theirs } from './theirs.js';

/**
 * Where the edits come from. A draft's delete does not list the records that it cascades to. A
 * revert and a device list every record that they touch. So does a call whose reads the hub has checked,
 * and its rows in a pairing table are applied as they are, because its other changes may count them.
 */
export type Origin = 'draft' | 'revert' | 'device' | 'call';

const keyIn = (table: TableModel, values: Values): Key =>
  keyFrom(table.layout.key.map((name) => values[name] as Stored));

/**
 * The collision check that drafts, reverts and sync all use. Returns the edits that apply my
 * changes on top of theirs, as far as the resolver's choices allow. It compares values, and reads
 * the history only for what values cannot show.
 */
export function merge(
  edits: readonly Edit[],
  theirs: Theirs,
  resolver: Resolver,
  origin: Origin,
): Promise<Edit[]> {
  return new Merge(edits, theirs, resolver, origin).run();
}

class Merge {
  readonly #netEdits: Map<string, NetEdit>;
  /** What takes the place of an edit, where that is not the edit itself. */
  readonly #replacements = new Map<Edit, Edit[]>();
  /** My deletes that lost a collision, and so are not carried out. */
  readonly #cancelledDeletes = new Set<NetEdit>();

  /** The pairs of which my edits delete a row. */
  readonly #unlinked = new Set<string>();

  constructor(
    readonly edits: readonly Edit[],
    readonly theirs: Theirs,
    readonly resolver: Resolver,
    readonly origin: Origin,
  ) {
    this.#netEdits = netEditsOf(edits);
    for (const { op, table, base } of this.#netEdits.values()) {
      const ends = op === 'delete' && endsOf(table);
      if (ends) this.#unlinked.add(identityOf(table, pairKeyOf(ends, base)));
    }
  }

  async run(): Promise<Edit[]> {
    for (const net of this.#netEdits.values()) {
      // A draft's link names no row, only the two ends.
      const isPair = net.key === undefined || (this.origin !== 'call' && onlyPairs(net.table));
      const ends = isPair ? endsOf(net.table) : undefined;
      if (net.op === 'set') await this.#mergeSet(net);
      else if (net.op !== 'none' && ends) await this.#mergePair(net, ends);
      else if (net.op === 'delete') await this.#mergeDelete(net);
    }
    this.#cancelWholeCascades();
    return this.edits.flatMap((edit) => this.#replacements.get(edit) ?? edit);
  }

  async #mergeSet(net: NetEdit): Promise<void> {
    const { table, base, values } = net;
    const key = net.key!;
    const current = ifSameType(net, await this.theirs.row(table, key));
    const fields = Object.keys(values).filter(
      (field) => !Object.hasOwn(base, field) || !sameStored(base[field], values[field]),
    );
    const outcome = new Map<string, Stored>();
    for (const field of fields) {
      const collision = await this.#fieldCollision(net, field, current);
      const choice = collision ? this.resolver.on(collision) : 'mine';
      if (choice !== 'theirs')
        outcome.set(field, this.#chosenValue(typeOf(net), field, choice, values));
    }

    // A field may pass through other values on the way, as when two unique ones are swapped.
    const mergedEntry = (field: string, value: Stored): [string, Stored][] => {
      if (outcome.has(field))
        return [
          [field, sameStored(outcome.get(field), values[field]) ? value : outcome.get(field)!],
        ];
      const endsUnchanged =
        !fields.includes(field) && current && sameStored(current[field], base[field]);
      return endsUnchanged ? [[field, value]] : [];
    };
    for (const edit of net.edits) {
      const kept = Object.fromEntries(
        Object.entries(edit.values).flatMap(([field, value]) => mergedEntry(field, value)),
      );
      this.#replacements.set(edit, current ? [{ ...edit, values: kept }] : []);
    }
    if (current || outcome.size === 0) return;
    const deleted = ifSameType(net, (await this.theirs.latestChange(table, key))?.edit.base);
    const recreated = { ...base, ...deleted, ...Object.fromEntries(outcome) };
    this.#replacements.set(net.edits[0]!, [
      { op: 'create', table, type: typeOf(net), key, base: {}, values: recreated },
    ]);
  }

  async #fieldCollision(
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
    if (!current)
      return { ...about, kind: 'deleted', pastChange: await this.theirs.latestChange(table, key!) };
    if (sameStored(current[field], mine)) return undefined;

    const target = table.references.find(({ column }) => column.name === field)?.parent;
    if (target && mine !== null && !(await this.#exists(target, mine as Key))) {
      const past = await this.theirs.latestChange(target, mine as Key);
      // A target that never existed is my mistake, which the write reports.
      if (past ?? !(await this.theirs.hasFullHistory()))
        return { ...about, kind: 'target', pastChange: past };
    }
    const wasRead = Object.hasOwn(base, field);
    if (wasRead && sameStored(current[field], base[field])) return undefined;
    const past = await this.theirs.latestChange(table, key!, field);
    if (wasRead) return { ...about, kind: 'field', pastChange: past };
    const hasChanged = past
      ? past.edit.op === 'set'
      : current[field] !== null && !(await this.theirs.hasFullHistory());
    return hasChanged
      ? { ...about, kind: 'field', base: past?.edit.base[field], pastChange: past }
      : undefined;
  }

  async #mergePair(net: NetEdit, ends: readonly Reference[]): Promise<void> {
    const { table, key } = net;
    const links = net.edits.at(-1)!.op === 'create';
    const known = links ? net.values : net.base;
    const id = Object.fromEntries(
      ends.map(({ column }) => [column.name, known[column.name] as Stored]),
    );
    const drop = (): void => net.edits.forEach((edit) => this.#replacements.set(edit, []));

    for (const { column, parent } of ends) {
      const end = known[column.name] as Key;
      if (
        this.#netEdits.get(identityOf(parent, end))?.op === 'delete' ||
        (await this.#exists(parent, end))
      )
        continue;
      const past = await this.theirs.latestChange(parent, end);
      if (!past && (await this.theirs.hasFullHistory())) continue;
      const choice = this.resolver.on({
        kind: 'target',
        table,
        key,
        id,
        field: column.name,
        mine: end,
        pastChange: past,
      });
      if (choice !== 'mine' || !links) return drop();
    }

    // If I also delete a row of this pair, the rows that are there go, and mine takes their place.
    const replaces = links && this.#unlinked.has(identityOf(table, pairKeyOf(ends, known)));
    const rows = replaces ? [] : await this.theirs.pairs(table, id);
    const past = await this.theirs.latestChange(table, pairKeyOf(ends, known));
    if (links && net.op === 'delete') return;
    const isLinked = rows.length > 0;
    if (isLinked === links) return drop();
    const field = ends[1]!.column.name;
    const collision = {
      kind: 'pair',
      table,
      key,
      id,
      field,
      base: past?.edit.op === 'delete',
      mine: links,
      theirs: !links,
      pastChange: past,
    } as const;
    // Commits are reverted newest first, so a pair that is again as this commit left it is no
    // collision.
    const isAsCommitted =
      this.origin === 'revert' && rows.every((row) => keyIn(table, row) === key);
    if (past && !isAsCommitted && this.resolver.on(collision) !== 'mine') return drop();
    if (links) return;
    drop();
    this.#replacements.set(
      net.edits[0]!,
      rows.map((row) => ({ op: 'delete', table, key: keyIn(table, row), base: row, values: {} })),
    );
  }

  async #mergeDelete(net: NetEdit): Promise<void> {
    const { table, base } = net;
    const key = net.key!;
    const current = ifSameType(net, await this.theirs.row(table, key));
    if (!current) {
      // Both sides deleted the record. Only the edits that created it again afterwards remain.
      const last = net.edits.findLastIndex(({ op }) => op === 'delete');
      for (const edit of net.edits.slice(0, last + 1)) this.#replacements.set(edit, []);
      return;
    }
    const resolve = (collision: StoredCollision): void => {
      if (this.resolver.on(collision) !== 'mine') this.#cancelledDeletes.add(net);
    };
    for (const field of Object.keys(base).filter(
      (name) => !sameStored(base[name], current[name]),
    )) {
      const past = await this.theirs.latestChange(table, key, field);
      resolve({
        kind: 'changed',
        table: table.typeNamed(current[TYPE]),
        key,
        field,
        base: base[field],
        theirs: current[field],
        pastChange: past,
      });
    }

    const reached = new Map([[identityOf(table, key), { table, key }]]);
    for (const parent of reached.values()) {
      for (const reference of parent.table.referrers) {
        const { child, column, onDelete } = reference;
        for (const row of await this.theirs.referrers(reference, parent.key)) {
          const childKey = keyIn(child, row);
          const own = this.#netEdits.get(identityOf(child, childKey));
          if (own?.op === 'delete' || (own && Object.hasOwn(own.values, column.name))) continue;
          for (const collision of await this.#referrerCollisions(reference, childKey, row))
            resolve(collision);
          if (onDelete === 'cascade')
            reached.set(identityOf(child, childKey), { table: child, key: childKey });
        }
      }
    }
  }

  /**
   * The collisions of a record that refers to one that I delete, and that my edits do not mention.
   */
  async #referrerCollisions(
    { child: table, column, onDelete }: Reference,
    key: Key,
    row: Values,
  ): Promise<StoredCollision[]> {
    const type = table.typeNamed(row[TYPE]);
    const past = await this.theirs.latestChange(table, key, column.name);
    if (past || this.origin !== 'draft' || !(await this.theirs.hasFullHistory())) {
      return [
        {
          kind: 'referred',
          table: type,
          key,
          field: column.name,
          base: past?.edit.base[column.name],
          theirs: row[column.name],
          pastChange: past,
        },
      ];
    }
    if (onDelete !== 'cascade' || !(await this.theirs.latestChange(table, key))) return [];
    const collisions: StoredCollision[] = [];
    for (const { name: field } of type.columns) {
      const changed = await this.theirs.latestChange(table, key, field);
      if (changed)
        collisions.push({
          kind: 'changed',
          table: type,
          key,
          field,
          base: changed.edit.base[field],
          theirs: row[field],
          pastChange: changed,
        });
    }
    return collisions;
  }

  /**
   * A cascading delete is all or nothing. If one record stays, so do its parents and its children.
   */
  #cancelWholeCascades(): void {
    if (this.#cancelledDeletes.size === 0) return;
    const neighbours = new Map<NetEdit, NetEdit[]>();
    /** The references that a delete has set to null. Their records may have other changes, which stand. */
    const cleared: [child: NetEdit, field: string, parent: NetEdit][] = [];
    const connect = (from: NetEdit, to: NetEdit): void => {
      const known = neighbours.get(from);
      if (known) known.push(to);
      else neighbours.set(from, [to]);
    };
    for (const net of this.#netEdits.values()) {
      for (const { column, parent: table } of net.table.references) {
        const parent = this.#netEdits.get(identityOf(table, net.base[column.name] as Key));
        if (parent?.op !== 'delete') continue;
        if (net.op === 'delete') {
          connect(net, parent);
          connect(parent, net);
        } else if (net.values[column.name] === null) cleared.push([net, column.name, parent]);
      }
    }
    for (const net of this.#cancelledDeletes) {
      for (const edit of net.edits) this.#replacements.set(edit, []);
      for (const next of neighbours.get(net) ?? []) this.#cancelledDeletes.add(next);
    }
    for (const [child, field, parent] of cleared) {
      if (!this.#cancelledDeletes.has(parent)) continue;
      // The values are copies, made by `#mergeSet`.
      for (const { op, values } of child.edits.flatMap(
        (edit) => this.#replacements.get(edit) ?? [],
      ))
        if (op === 'set') delete (values as Record<string, Stored>)[field];
    }
  }

  async #exists(table: TableModel, key: Key): Promise<boolean> {
    const own = this.#netEdits.get(identityOf(table, key));
    return own?.edits.some(({ op }) => op === 'create') === true || this.theirs.exists(table, key);
  }

  #chosenValue(table: TableModel, field: string, choice: Choice, values: Values): Stored {
    return typeof choice === 'object'
      ? table.encode(table.column(field), choice.value)
      : (values[field] as Stored);
  }
}
