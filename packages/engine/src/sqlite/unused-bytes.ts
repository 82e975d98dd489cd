// SQLite's `secure_delete` zeroes what a statement deletes. It does not reach the old copies of
// rows that were moved between pages, nor anything that release 1.0 deleted. These functions do,
// by the layout in SQLite's "Database File Format".

import type { FileContent } from './sql-js.js';

export const PAGE_SIZE = 4096;

const FILE_HEADER_SIZE = 100;
const FIRST_TRUNK_AT = 32;
/**
 * The header size of each kind of b-tree page, by its first byte. Any other page in use starts with
 * a page number, whose first byte is 0 in a file under 64 GiB.
 */
const HEADER_SIZES: Readonly<Record<number, number>> = { 2: 12, 5: 12, 10: 8, 13: 8 };

const ZEROS = new Uint8Array(PAGE_SIZE);

const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const pageAt = (file: FileContent, start: number): DataView =>
  viewOf(file.read(start, start + PAGE_SIZE));

/** Zeroes the unused parts of the b-tree pages in a range of the file. */
export function wipeGaps(file: FileContent, from: number, to: number): void {
  for (let start = from; start < to; start += PAGE_SIZE) {
    const page = pageAt(file, start);
    const header = start === 0 ? FILE_HEADER_SIZE : 0;
    const headerSize = HEADER_SIZES[page.getUint8(header)];
    if (headerSize === undefined) continue;
    const pointersEnd = header + headerSize + 2 * page.getUint16(header + 3);
    wipe(file, start + pointersEnd, start + Math.min(page.getUint16(header + 5), PAGE_SIZE));
    // Each free block starts with the position of the next, which is higher, and its own size.
    let block = page.getUint16(header + 1);
    for (let previous = 0; block > previous && block + 4 <= PAGE_SIZE;) {
      wipe(file, start + block + 4, start + Math.min(block + page.getUint16(block + 2), PAGE_SIZE));
      [previous, block] = [block, page.getUint16(block)];
    }
  }
}

/** Zeroes the pages that are not in use. They are listed in a chain of trunk pages. */
export function wipeFreePages(file: FileContent): void {
  const startOf = (page: number): number => (page - 1) * PAGE_SIZE;
  for (let number = pageAt(file, 0).getUint32(FIRST_TRUNK_AT); number !== 0;) {
    const trunk = pageAt(file, startOf(number));
    const listEnd = 8 + 4 * trunk.getUint32(4);
    for (let at = 8; at < listEnd; at += 4) {
      const leaf = startOf(trunk.getUint32(at));
      wipe(file, leaf, leaf + PAGE_SIZE);
    }
    wipe(file, startOf(number) + listEnd, startOf(number) + PAGE_SIZE);
    number = trunk.getUint32(0);
  }
}

/** Bytes that are zero already are not written, so that their chunk does not count as changed. */
function wipe(file: FileContent, start: number, end: number): void {
  if (start >= end) return;
  const bytes = file.read(start, end);
  let at = 0;
  while (at < bytes.length && bytes[at] === 0) at++;
  if (at < bytes.length) file.write(ZEROS.subarray(at, bytes.length), start + at);
}
