import type { Source } from '../blocks/run-block.js';
import type { Work } from '../blocks/work.js';
import type { Fields } from '../schema/table-model.js';
import { Matches } from './reading/matches.js';
import { queryOptions, type RawQuery, select } from './reading/selection.js';
import type { Statements } from './statements.js';

export function openMatches(statements: Statements, name: string, query: RawQuery): Matches {
  const { context, reader } = statements;
  const table = statements.tableFor(name, query, queryOptions.scan);
  return new Matches(context, reader, select(table, query), reader.lockingOf(table, query));
}

/**
 * The records of `forEach`. The position moves on even if a record cannot be locked, so that
 * `onError` can skip it.
 */
export function eachSource(statements: Statements, name: string, query: RawQuery): Source {
  const matches = openMatches(statements, name, query);
  let position = 0;
  function* next(again: boolean): Work<Fields | undefined> {
    if (again) position -= 1;
    while (position < matches.length) {
      const record = yield* matches.recordAt(position++);
      if (record) return record;
    }
    return undefined;
  }
  return { next: (again) => statements.read(next(again)), close: () => matches.close() };
}

/** The record of `forFirst` or `forLast`. */
export function endSource(
  statements: Statements,
  name: string,
  query: RawQuery,
  last: boolean,
): Source {
  // This checks the query now, so that a bad one fails the block's start and not its iteration.
  select(statements.tableFor(name, query, queryOptions.one), query);
  return {
    next: () => (last ? statements.findLast(name, query) : statements.findFirst(name, query)),
    close: () => {},
  };
}
