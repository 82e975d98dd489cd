import { HoldfastError } from '../../../engine/src/index.js';
import type { ImportOptions, ImportProblem, ImportResult } from '../options/options.js';
import { checkLimit } from '../values/import-limits.js';
import type { RowSource } from '../values/row-source.js';
import { ExistingRecords } from './existing-records.js';
import { fitToTypes } from './fit-to-type.js';
import type { Headings } from './headings.js';
import { ParentsFirst } from './parents-first.js';
import { placeOf, type Reject, RowReader } from './row-reader.js';
import { RowWriter } from './row-writer.js';
import { type AnyDatabase, inTransaction } from './untyped-transaction.js';

/** Streams the rows of a file into a table, in one transaction. */
export async function importRows(
  db: AnyDatabase,
  source: RowSource,
  headings: Headings,
  options: ImportOptions,
): Promise<ImportResult> {
  const { table } = headings;
  const existing = options.updateBy && new ExistingRecords(table, options.updateBy);
  const reader = new RowReader(source, headings, options);
  const order = new ParentsFirst(table);

  const problems: ImportProblem[] = [];
  let skipped = 0;
  const reject: Reject = (found, cause) => {
    for (const given of found) {
      const heading = given.heading ?? reader.headingOf(given.field);
      const problem = heading === undefined ? given : { ...given, heading };
      if (!options.skipBadRows) throw rowError(table.name, problem, cause);
      problems.push(problem);
    }
    skipped++;
  };

  // Without these columns every row would fail, or in an update, match nothing.
  const checkColumns = (): void => {
    const [field] =
      options.updateBy?.filter((name) => reader.headingOf(name) === undefined) ??
      headings.missing(source.headings);
    if (field !== undefined) throw missingColumnError(table.name, field, source.headerLine || 1);
  };
  if (source.headerLine !== undefined) checkColumns();

  const transactionOptions = {
    label: `import ${table.name}`,
    signal: options.signal,
    keep: !options.dryRun,
  };
  return inTransaction(db, transactionOptions, async (tx) => {
    const writer = new RowWriter(tx, table.name, reject);
    let rows = 0;
    for await (const batch of readAhead(source.batches())) {
      rows += batch.rows.length;
      checkLimit('rows', rows, batch.rows.at(-1)?.line);
      let typed = await reader.read(batch.rows, reject);
      if (existing) typed = await existing.match(tx, typed, reject);
      await writer.write(await order.takeReady(tx, fitToTypes(table, typed, reject)));
      options.onProgress?.({ rows, bytes: batch.bytesRead, totalBytes: source.text.size });
    }
    await writer.write(order.takeRemaining());
    if (existing && rows > skipped) checkColumns();
    problems.sort((a, b) => a.line - b.line);
    return { created: writer.created, updated: writer.updated, skipped, problems };
  });
}

/** Lets the page parse the next batch while the worker writes this one. */
async function* readAhead<Item>(items: AsyncGenerator<Item>): AsyncGenerator<Item> {
  for (let step = await items.next(); !step.done;) {
    const next = items.next();
    // If the import fails first, `next` is never awaited, and its rejection would be unhandled.
    next.catch(() => {});
    yield step.value;
    step = await next;
  }
}

function rowError(table: string, problem: ImportProblem, cause: unknown): HoldfastError {
  const { code: _, message, ...where } = problem;
  return new HoldfastError('INVALID_FILE', `${placeOf(where)}: ${message}`, {
    ...where,
    table,
    cause,
  });
}

function missingColumnError(table: string, field: string, line: number): HoldfastError {
  return new HoldfastError(
    'INVALID_FILE',
    `The file has no column for ${table}.${field}. Add one, or name it in the option "mapping".`,
    { table, field, line, option: 'mapping' },
  );
}
