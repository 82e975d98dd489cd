import { checkOptions } from '../../errors/known-options.js';
import type { TableModel } from '../../schema/table-model.js';
import type { Stored } from '../../schema/value-type.js';
import { Words } from '../../schema/words.js';
import { keyParts, nameList, searchKeyTable, searchTable } from '../../sqlite/ddl.js';
import { invalidQuery } from './where.js';

const MOST_WORDS = 200;

/** The SQL condition for a query's `search`. Its value is appended to `values`. */
export function compileSearch(table: TableModel, search: unknown, values: Stored[]): string {
  const { layout } = table.storage;
  if (table.layout.search.length === 0) {
    throw invalidQuery(table, 'there is nothing to search. List columns in the table\'s "search".');
  }
  const options = typeof search === 'string' ? { words: search } : search;
  checkOptions(options, ['words', 'prefix'], 'INVALID_QUERY', 'search');
  const { words: text, prefix } = options as { words: unknown; prefix?: boolean };
  if (typeof text !== 'string') throw invalidQuery(table, 'search takes a string of words.');

  const words = [...new Set(new Words(layout).of(text))];
  if (words.length === 0) return '0';
  if (words.length > MOST_WORDS)
    throw invalidQuery(table, `search takes ${MOST_WORDS} words at most.`);
  // Each word is a quoted phrase of letters and digits alone, so none can be read as query syntax.
  values.push(words.map((word) => `"${word}${prefix ? '*' : ''}"`).join(' '));
  return (
    `(${nameList(layout.key)}) IN (SELECT ${keyParts(layout)} FROM ${searchKeyTable(layout.name)} WHERE docid IN ` +
    `(SELECT docid FROM ${searchTable(layout.name)} WHERE words MATCH ?))`
  );
}
