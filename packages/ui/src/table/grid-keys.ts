/** A cell of a grid. Row -1 is the header. */
export interface Cell {
  readonly row: number;
  readonly column: number;
}

interface Grid {
  readonly rows: number;
  readonly columns: number;
  readonly rowsPerPage: number;
  readonly rightToLeft: boolean;
}

/** Where a key moves to, as in the ARIA grid pattern; `undefined` for other keys. */
export function cellAfter(event: KeyboardEvent, from: Cell, grid: Grid): Cell | undefined {
  const right = grid.rightToLeft ? -1 : 1;
  const far = event.ctrlKey || event.metaKey;
  const moves: Record<string, Partial<Cell>> = {
    ArrowUp: { row: from.row - 1 },
    ArrowDown: { row: from.row + 1 },
    ArrowLeft: { column: from.column - right },
    ArrowRight: { column: from.column + right },
    PageUp: { row: Math.max(0, from.row - grid.rowsPerPage) },
    PageDown: { row: from.row + grid.rowsPerPage },
    Home: far ? { row: 0, column: 0 } : { column: 0 },
    End: far ? { row: Infinity, column: Infinity } : { column: Infinity },
  };
  const move = event.altKey ? undefined : moves[event.key];
  return move && within({ ...from, ...move }, grid);
}

export function within({ row, column }: Cell, grid: Pick<Grid, 'rows' | 'columns'>): Cell {
  return {
    row: Math.max(-1, Math.min(row, grid.rows - 1)),
    column: Math.max(0, Math.min(column, grid.columns - 1)),
  };
}
