/** Something in an SQLite file that is not carried over, or not as it was. */
export interface Omission {
  readonly kind:
    | 'table'
    | 'column'
    | 'view'
    | 'trigger'
    | 'virtualTable'
    | 'generatedColumn'
    | 'check'
    | 'conflictClause'
    | 'collation'
    | 'index'
    | 'key'
    | 'reference'
    | 'default'
    | 'type'
    | 'name'
    | 'writeAheadLog';
  /** The table concerned, as the file calls it. */
  readonly table?: string;
  /** The column, index, view or trigger concerned, as the file calls it. */
  readonly name?: string;
  /** What is lost, and what to do instead. */
  readonly message: string;
}

/** The omissions found so far. */
export class Omissions {
  readonly list: Omission[] = [];

  /** `text` continues a sentence that begins with the table, and with the column if there is one. */
  add(kind: Omission['kind'], table: string, column: string | undefined, text: string): void {
    const place = column === undefined ? table : `${table}.${column}`;
    const name = column === undefined ? {} : { name: column };
    this.list.push({ kind, table, ...name, message: `${place} ${text}` });
  }
}
