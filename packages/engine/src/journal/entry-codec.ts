import * as v from 'valibot';
import type { Entry, EntryChange } from '../changes/entry.js';
import type { Stored } from '../schema/value-type.js';
import { concat } from '../store/concat.js';
import { corrupt } from '../store/envelope.js';
import { parseJsonBytes } from '../store/json-bytes.js';
import { entryShape } from './stored-shapes.js';

/** The stored values that JSON lacks. Bytes are a range of the binary part after the JSON. */
type Tagged = { bigint: string } | { bytes: [start: number, length: number] } | { zero: -1 };

const LENGTHS_SIZE = 8;
const encoder = new TextEncoder();

const needsTag = (value: Stored): boolean =>
  typeof value === 'number' ? Object.is(value, -0) : typeof value !== 'string' && value !== null;

const hasTags = (part: EntryChange[number]): boolean =>
  typeof part === 'object' && part.some(needsTag);

/** An entry is two 32-bit lengths, its JSON, and the bytes of its binary values. */
export function encodeEntry(entry: Entry): Uint8Array {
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

/** A segment is the entries of one store write, one after another. */
export function* decodeSegment(key: string, segment: Uint8Array): Generator<Entry> {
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
