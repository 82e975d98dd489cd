import type { Source } from '../blocks/run-block.js';
import type { Work } from '../blocks/work.js';
import type { Fields } from '../schema/table-model.js';
import { Matches } from './reading/matches.js';
import { queryOptions, type RawQuery, select } from './reading/selection.js';
import type { Statements } from './statements.js';

export function* openMatches(statements: Statements, name: string, query: RawQuery): Work<Matches> {
  const { context, reader } = statements;
  const table = statements.tableFor(name, query, queryOptions.scan);
  return yield* Matches.of(context, reader, select(table, query), reader.lockingOf(table, query));
}

/** Feeds `forEach`. A record that cannot be locked is used up, so that `onError` can go past it. */
export function* eachSource(statements: Statements, name: string, query: RawQuery): Work<Source> {
  const matches = yield* openMatches(statements, name, query);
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

/** Feeds `forFirst` and `forLast`. */
export function endSource(
  statements: Statements,
  name: string,
  query: RawQuery,
  last: boolean,
): Source {
  // A bad query is a failure to start, not one of the iteration.
  select(statements.tableFor(name, query, queryOptions.one), query);
  return {
    next: () => (last ? statements.findLast(name, query) : statements.findFirst(name, query)),
    close: () => {},
  };
}
