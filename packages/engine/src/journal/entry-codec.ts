import * as v from 'valibot';
import type { Entry, EntryChange } from '../changes/entry.js';
import type { Stored } from '../schema/value-type.js';
import { concat } from '../store/concat.js';
import { corrupt } from '../store/envelope.js';
import { parseJsonBytes } from '../store/json-bytes.js';
import { entryShape } from './stored-shapes.js';

/** The stored values that JSON lacks. Bytes are a range of the binary part after the JSON. */
type Tagged = { bigint: string } | { bytes: [start: number, length: number] } | { zero: -1 };

/** An entry, or some of its changes. Only the first piece of an entry has all of its header. */
export type Piece = Entry & { readonly piece?: readonly [index: number, count: number] };

const LENGTHS_SIZE = 8;
const PIECE_SIZE = 64 * 1024;
/** About what a value takes in JSON, besides the length of a string. */
const VALUE_SIZE = 6;
/** An entry's JSON starts with its `seq` and its `time`, which fit in this many bytes. */
const OPENING_SIZE = 56;
const encoder = new TextEncoder();
const decoder = new TextDecoder();

const needsTag = (value: Stored): boolean =>
  typeof value === 'number' ? Object.is(value, -0) : typeof value !== 'string' && value !== null;

const hasTags = (part: EntryChange[number]): boolean =>
  typeof part === 'object' && part.some(needsTag);

/** An entry is two 32-bit lengths, its JSON, and the bytes of its binary values. */
export function encodeEntry(entry: Piece): Uint8Array {
  const blobs: Uint8Array[] = [];
  let blobsSize = 0;
  const tag = (value: Stored): Stored | Tagged => {
    if (typeof value === 'bigint') return { bigint: String(value) };
    if (!(value instanceof Uint8Array)) return Object.is(value, -0) ? { zero: -1 } : value;
    blobs.push(value);
    blobsSize += value.length;
    return { bytes: [blobsSize - value.length, value.length] };
  };
  const changes = entry.changes.map((change) =>
    change.some(hasTags)
      ? change.map((part) => (typeof part === 'object' ? part.map(tag) : part))
      : change,
  );
  const json = JSON.stringify({ ...entry, changes });
  // The JSON is usually all ASCII, so one buffer of its length is enough. That matters because
  // allocation is most of the cost here.
  let bytes: Uint8Array = new Uint8Array(LENGTHS_SIZE + json.length);
  const { read, written } = encoder.encodeInto(json, bytes.subarray(LENGTHS_SIZE));
  if (read < json.length || blobs.length > 0) {
    const rest = encoder.encode(json.slice(read));
    bytes = concat([bytes.subarray(0, LENGTHS_SIZE + written), rest, ...blobs]);
  }
  const lengths = new DataView(bytes.buffer);
  lengths.setUint32(0, bytes.length - LENGTHS_SIZE - blobsSize, true);
  lengths.setUint32(4, blobsSize, true);
  return bytes;
}

/** Like `encodeEntry`, but a large entry is cut into pieces, so that it can be stored in parts. */
export function encodeInPieces(entry: Entry): Uint8Array {
  const { seq, time, tables, changes } = entry;
  const starts = [0];
  let size = 0;
  for (let at = 1; at < changes.length; at++) {
    size += roughSizeOf(changes[at - 1]!);
    if (size < PIECE_SIZE) continue;
    starts.push(at);
    size = 0;
  }
  if (starts.length === 1) return encodeEntry(entry);
  return concat(
    starts.map((start, index) =>
      encodeEntry({
        ...(index === 0 ? entry : { seq, time, tables }),
        changes: changes.slice(start, starts[index + 1]),
        piece: [index, starts.length],
      } as Piece),
    ),
  );
}

/** About how many bytes a change takes in an entry. */
export function roughSizeOf(change: readonly EntryChange[number][]): number {
  let size = 0;
  for (const part of change) {
    if (typeof part !== 'object') continue;
    for (const value of part)
      size +=
        VALUE_SIZE + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0);
  }
  return size;
}

/** A segment is the entries of one store write, one after another. None is given without all its pieces. */
export function* decodeSegment(key: string, segment: Uint8Array): Generator<Entry> {
  let pieces: Piece[] = [];
  for (const next of decodePieces(key, segment)) {
    const [index, count] = next.piece ?? [0, 1];
    if (index !== pieces.length || next.seq !== (pieces[0] ?? next).seq)
      throw corrupt(key, 'lacks a part');
    pieces.push(next);
    if (pieces.length < count) continue;
    yield count === 1 ? next : joined(pieces);
    pieces = [];
  }
  if (pieces.length > 0) throw corrupt(key, 'lacks a part');
}

const joined = (pieces: readonly Piece[]): Entry => ({
  ...pieces[0]!,
  changes: pieces.flatMap(({ changes }) => changes),
  isPartial: pieces.some(({ isPartial }) => isPartial),
});

export function* decodePieces(key: string, segment: Uint8Array): Generator<Piece> {
  const view = new DataView(segment.buffer, segment.byteOffset, segment.length);
  for (let at = 0; at < segment.length;) {
    if (at + LENGTHS_SIZE > segment.length) throw corrupt(key, 'is cut short');
    const jsonEnd = at + LENGTHS_SIZE + view.getUint32(at, true);
    const end = jsonEnd + view.getUint32(at + 4, true);
    if (end > segment.length) throw corrupt(key, 'is cut short');
    const json = segment.subarray(at + LENGTHS_SIZE, jsonEnd);
    const blobs = segment.subarray(jsonEnd, end);
    const revive = (entry: Entry): boolean =>
      v.is(entryShape, entry) &&
      entry.changes.every(
        (it) => isWellFormed(it, entry.tables[it[1]]!.columns) && untag(it, blobs),
      );
    yield parseJsonBytes(key, json, revive) as Entry;
    at = end;
  }
}

/** Where each entry or piece of a segment starts, and its commit, without the cost of decoding it. */
export function outlineOf(segment: Uint8Array): { at: number; seq: number; time: number }[] {
  const view = new DataView(segment.buffer, segment.byteOffset, segment.length);
  const outline = [];
  for (let at = 0; at + LENGTHS_SIZE <= segment.length;) {
    const json = at + LENGTHS_SIZE;
    const opening = decoder.decode(segment.subarray(json, json + OPENING_SIZE));
    const [, seq, time] = /"seq":(\d+),"time":(\d+)/.exec(opening) ?? [];
    outline.push({ at, seq: Number(seq), time: Number(time) });
    at = json + view.getUint32(at, true) + view.getUint32(at + 4, true);
  }
  return outline;
}

/**
 * Without this check, SQLite would read a missing value as null, and a replay would treat an
 * unknown operation as a delete.
 */
function isWellFormed(change: EntryChange, columns: readonly string[]): boolean {
  if (change[0] !== 'set')
    return /^(create|delete)$/.test(change[0]) && change[2].length === columns.length;
  const [, , key, positions, before, after] = change;
  return (
    [key, before, after].every(Array.isArray) &&
    positions.every((at) => columns[at]) &&
    before.length === positions.length &&
    after.length === positions.length
  );
}

/**
 * Replaces the tags in a change with their values. Returns false, or throws, if a tag is invalid.
 */
function untag(change: EntryChange, blobs: Uint8Array): boolean {
  for (let part = 2; part < change.length; part++) {
    const values = change[part] as Stored[];
    for (let at = 0; at < values.length; at++) {
      if (!needsTag(values[at] as Stored)) continue;
      const value = values[at] as unknown as Tagged;
      if ('zero' in value) values[at] = -0;
      else if ('bytes' in value) {
        const [start, length] = value.bytes;
        const bytes = blobs.slice(start, start + length);
        values[at] = bytes;
        if (bytes.length !== length || typeof start !== 'number') return false;
      } else if (typeof value.bigint === 'string') values[at] = BigInt(value.bigint);
      else return false;
    }
  }
  return true;
}
