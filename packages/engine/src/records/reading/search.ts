import { checkOptions } from '../../errors/known-options.js';
import { positionsOf } from '../../schema/layout.js';
import type { TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import { Words } from '../../schema/words.js';
import { keyParts, nameList, searchKeyTable, searchTable } from '../../sqlite/ddl.js';
import { invalidQuery } from './where.js';

const MAX_WORDS = 200;

/** A query's `search` as an SQL condition, and as a test of one row that needs no index. */
export interface Search {
  readonly sql: string;
  readonly values: readonly Stored[];
  finds(row: StoredRow): boolean;
}

export function compileSearch(table: TableModel, search: unknown): Search {
  const { layout } = table.storage;
  if (table.layout.search.length === 0) {
    throw invalidQuery(table, 'there is nothing to search. List columns in the table\'s "search".');
  }
  const options = typeof search === 'string' ? { words: search } : search;
  checkOptions(options, ['words', 'prefix'], 'INVALID_QUERY', 'search');
  const { words: text, prefix } = options as { words: unknown; prefix?: boolean };
  if (typeof text !== 'string') throw invalidQuery(table, 'search takes a string of words.');

  const splitter = new Words(layout);
  const words = [...new Set(splitter.of(text))];
  if (words.length === 0) return { sql: '0', values: [], finds: () => false };
  if (words.length > MAX_WORDS)
    throw invalidQuery(table, `search takes ${MAX_WORDS} words at most.`);
  const positions = positionsOf(layout, layout.search);
  return {
    sql:
      `(${nameList(layout.key)}) IN (SELECT ${keyParts(layout)} FROM ${searchKeyTable(layout.name)} WHERE docid IN ` +
      `(SELECT docid FROM ${searchTable(layout.name)} WHERE words MATCH ?))`,
    // Each word is a quoted phrase of letters and digits alone, so none can be read as query syntax.
    values: [words.map((word) => `"${word}${prefix ? '*' : ''}"`).join(' ')],
    finds(row) {
      const indexed = ` ${splitter.indexed(positions.map((at) => row[at]))} `;
      return words.every((word) => indexed.includes(` ${word}${prefix ? '' : ' '}`));
    },
  };
}
