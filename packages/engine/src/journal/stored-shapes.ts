import * as v from 'valibot';

// A checksum shows only that a value is as it was written, so its shape is checked too. These
// shapes list only the fields that opening needs. A bad field that is only displayed, such as a
// name, must never stop a database from opening.

const sequences = v.pipe(
  v.custom<unknown>((it) => !Array.isArray(it)),
  v.record(v.string(), v.number()),
);

const receipt = v.object({
  tab: v.string(),
  call: v.number(),
  oldestPending: v.number(),
  time: v.number(),
  stored: v.number(),
  result: v.optional(v.string()),
});

export const headShape = v.object({ seq: v.number() });

export const manifestShape = v.object({
  id: v.string(),
  seq: v.number(),
  generation: v.number(),
  size: v.number(),
  chunks: v.array(v.number()),
  layout: v.object({ version: v.number() }),
  sequences,
  receipts: v.array(receipt),
  history: v.array(
    v.object({
      first: v.number(),
      last: v.number(),
      time: v.number(),
      since: v.optional(v.number()),
      bytes: v.number(),
    }),
  ),
  residueSince: v.optional(v.number()),
  purgedUpTo: v.optional(v.number()),
});

export const entryShape = v.object({
  seq: v.number(),
  time: v.number(),
  sequences: v.optional(sequences),
  receipt: v.optional(receipt),
  tables: v.array(v.object({ name: v.string(), columns: v.array(v.string()) })),
  piece: v.optional(v.tuple([v.number(), v.number()])),
  changes: v.custom(Array.isArray),
});
