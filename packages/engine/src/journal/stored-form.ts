import { isPlainObject } from '../errors/plain-object.js';

/**
 * Whether parsed JSON is built like a sample. A list in the sample stands for any number of its one
 * item, and a function decides for itself. A checksum shows only that a value is as it was written.
 */
export function hasForm(value: unknown, form: unknown): boolean {
  if (typeof form === 'function') return form(value);
  if (Array.isArray(form)) return Array.isArray(value) && value.every((it) => hasForm(it, form[0]));
  if (!isPlainObject(form)) return typeof value === typeof form;
  return (
    isPlainObject(value) && Object.keys(form).every((name) => hasForm(value[name], form[name]))
  );
}

export const optional =
  (form: unknown) =>
  (value: unknown): boolean =>
    value === undefined || hasForm(value, form);

const sequences = (value: unknown): boolean =>
  isPlainObject(value) && hasForm(Object.values(value), [0]);
const receipt = { tab: '', call: 0, oldestPending: 0, time: 0, stored: 0, result: optional('') };

/** Only what an open relies on. A name that is merely shown must never keep anyone from their data. */
export const forms = {
  head: { seq: 0 },
  manifest: {
    id: '',
    seq: 0,
    generation: 0,
    size: 0,
    chunks: [0],
    layout: { version: 0 },
    sequences,
    receipts: [receipt],
    history: [{ first: 0, last: 0, time: 0, bytes: 0 }],
  },
  entry: {
    seq: 0,
    time: 0,
    sequences: optional(sequences),
    receipt: optional(receipt),
    tables: [{ name: '', columns: [''] }],
    changes: Array.isArray,
  },
  keyring: { id: '', rounds: 0, salt: [0], iv: [0], wrapped: [0] },
};
