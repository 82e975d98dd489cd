import type { ResolveOptions } from '../api/collisions.js';
import { outcomeOf, perform, type Work } from '../blocks/work.js';
import { type Edit, valuesOf } from '../collisions/edits.js';
import type { History } from '../collisions/history.js';
import { merge, type Origin } from '../collisions/merge.js';
import type { Values } from '../collisions/pairs.js';
import { type Chooser, UserChoices } from '../collisions/resolver.js';
import type { PastChange, Theirs } from '../collisions/theirs.js';
import type { DataContext } from '../records/workspace/data-context.js';
import type { Writer } from '../records/writing/writer.js';
import type { Key } from '../schema/layout.js';
import type { Fields, Reference, TableModel } from '../schema/table-model.js';
import { quote } from '../sqlite/ddl.js';

export interface Proposal {
  readonly edits: readonly Edit[];
  /** The latest commit that its author had seen. */
  readonly since: number;
  readonly origin: Origin;
  readonly resolve: ResolveOptions['resolve'];
  readonly otherwise?: Chooser;
}

/** Checks edits for collisions with this engine's data, and writes them if all are resolved. */
export function* applyProposal(
  context: DataContext,
  writer: Writer,
  history: History | undefined,
  proposal: Proposal,
): Work<void> {
  const choices = new UserChoices(proposal.resolve, proposal.otherwise);
  const theirs = new LocalTheirs(context, writer, history, proposal.since);
  const edits = yield* outcomeOf(merge(proposal.edits, theirs, choices, proposal.origin));
  choices.throwIfOpen();
  yield* applyEdits(writer, edits);
}

function* applyEdits(writer: Writer, edits: readonly Edit[]): Work<void> {
  for (const { op, table, type = table, key, values } of edits) {
    const pause = writer.pauseIfDue();
    if (pause) yield pause;
    const fields: Fields = {};
    for (const [name, value] of Object.entries(values))
      fields[name] = table.decodeValue(table.column(name), value);
    if (op === 'create') yield* writer.create(type, fields);
    else if (op === 'set') yield* writer.update(table, key!, fields);
    else yield* writer.delete(table, key!);
  }
}

/** The committed data as one context sees it. It locks the rows that it reads for the check. */
class LocalTheirs implements Theirs {
  constructor(
    readonly context: DataContext,
    readonly writer: Writer,
    readonly history: History | undefined,
    readonly since: number,
  ) {}

  async row(table: TableModel, key: Key): Promise<Values | undefined> {
    const row = await this.#perform(this.writer.guard.lock(table, key));
    this.context.log?.readRecord(table, key);
    return row && valuesOf(table, row);
  }

  async referrers({ parent, child, column }: Reference, key: Key): Promise<Values[]> {
    await this.#perform(this.writer.guard.lockForDelete(parent, key));
    return this.pairs(child, { [column.name]: key });
  }

  async pairs(table: TableModel, values: Values): Promise<Values[]> {
    const tests = Object.keys(values).map((name) => `${quote(name)} = ?`);
    const found: Values[] = [];
    const columns = Object.keys(values).map((name) => table.column(name));
    this.context.log?.readEqual(table, columns, Object.values(values));
    for (const seen of this.context.workspace.rows(
      table,
      ` WHERE ${tests.join(' AND ')}`,
      Object.values(values),
    )) {
      const row = await this.row(table, table.keyOf(seen));
      if (row && Object.keys(values).every((name) => row[name] === values[name])) found.push(row);
    }
    return found;
  }

  async exists(table: TableModel, key: Key): Promise<boolean> {
    this.context.log?.readRecord(table, key, []);
    return this.context.workspace.row(table, key) !== undefined;
  }

  async latestChange(table: TableModel, key: Key, field?: string): Promise<PastChange | undefined> {
    const trace = (await this.history?.index())?.latest(table, key, field);
    this.context.workspace.markSeen();
    return trace && trace.seq > this.since ? trace : undefined;
  }

  async hasFullHistory(): Promise<boolean> {
    return (await this.history?.index())?.hasAllAfter(this.since) ?? false;
  }

  #perform<Value>(work: Work<Value>): Value | Promise<Value> {
    return perform(work, this.context.stack.unwinding);
  }
}
