import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';
import type { TextFile } from '../text/decode-text.js';
import { checkLimit } from '../values/import-limits.js';
import {
  type Cell,
  invalidAt,
  type RowBatch,
  type RowSource,
  type SourceRow,
} from '../values/row-source.js';
import { ObjectScanner, type ScannedObject } from './object-scanner.js';

/** An array of objects, an object on each line, or objects that are spread over several lines. */
type Shape = 'array' | 'lines' | 'multiline';

const NOT_JSON =
  'This is not valid JSON. Look for a missing or extra comma, quote or bracket, or for a comment.';

/** The rows of a file in JSON or JSON Lines. Their keys are the headings. */
export class JsonSource implements RowSource {
  readonly headings: string[] = [];
  readonly prefersPoint = true;
  readonly #positions = new Map<string, number>();

  constructor(readonly text: TextFile) {}

  async *batches(): AsyncGenerator<RowBatch> {
    const shape = await this.#shape();
    let rows: SourceRow[] = [];
    let rowLength = 0;
    // In JSON Lines, an object becomes a row only when the rest of its line has been found valid.
    let objectsInLine: ScannedObject[] = [];
    let isBroken = false;
    const newScanner = (): ObjectScanner =>
      new ObjectScanner(shape === 'array', (object) => {
        rowLength = 0;
        if (shape === 'lines') objectsInLine.push(object);
        else rows.push(this.#rowOf(object));
      });
    let scanner = newScanner();

    for await (const { pieces, bytesRead } of linePieces(this.text)) {
      for (const { text, line, endsLine } of pieces) {
        if (shape === 'lines' && objectsInLine.length > 1) isBroken = true;
        rowLength += text.length;
        checkLimit('row', rowLength, line);
        try {
          if (!isBroken) scanner.write(text, line);
        } catch (cause) {
          if (cause instanceof HoldfastError) throw cause;
          if (shape !== 'lines') throw invalidAt(line, NOT_JSON, cause);
          isBroken = true;
        }
        if (shape !== 'lines' || !endsLine) continue;
        if (isBroken || scanner.isOpen || objectsInLine.length > 1) {
          rows.push({ line, cells: [], parseError: NOT_JSON });
          scanner = newScanner();
        } else if (objectsInLine[0]) rows.push(this.#rowOf(objectsInLine[0]));
        objectsInLine = [];
        isBroken = false;
        rowLength = 0;
      }
      if (bytesRead === this.text.size && scanner.isOpen) {
        throw invalidAt(pieces.at(-1)!.line, 'The file ends in the middle of its JSON.');
      }
      yield { rows, bytesRead };
      rows = [];
    }
  }

  async #shape(): Promise<Shape> {
    let start = '';
    for await (const { text } of this.text.chunks()) {
      start = (start + text).trimStart();
      if (start.length > 1) break;
    }
    if (start.startsWith('[')) return 'array';
    if (/^\{[ \t]*[\r\n]/.test(start)) return 'multiline';
    return 'lines';
  }

  #rowOf({ line, fields }: ScannedObject): SourceRow {
    const cells: Cell[] = [];
    if (!fields)
      return { line, cells, parseError: 'A row must be an object, such as {"name": "Ada"}.' };
    for (const [key, cell] of fields) {
      if (!this.#positions.has(key)) {
        checkLimit('headings', this.headings.length + 1, line);
        this.#positions.set(key, this.headings.length);
        this.headings.push(key);
      }
      const at = this.#positions.get(key)!;
      if (cells[at]) return { line, cells, parseError: `The row has the key ${show(key)} twice.` };
      cells[at] = cell;
    }
    return { line, cells };
  }
}

interface LinePiece {
  readonly text: string;
  readonly line: number;
  readonly endsLine: boolean;
}

/**
 * Splits a file into pieces that each lie within one line. The last line gets a line end even if
 * the file has none.
 */
async function* linePieces(
  file: TextFile,
): AsyncGenerator<{ pieces: LinePiece[]; bytesRead: number }> {
  let line = 1;
  let afterCr = false;
  for await (const { text, bytesRead } of file.chunks()) {
    const parts: string[] = text.slice(afterCr && text[0] === '\n' ? 1 : 0).split(/\r\n?|\n/);
    afterCr = text.endsWith('\r');
    const pieces = parts.map((part, at) =>
      at < parts.length - 1 || bytesRead === file.size
        ? { text: `${part}\n`, line: line++, endsLine: true }
        : { text: part, line, endsLine: false },
    );
    yield { pieces, bytesRead };
  }
}
