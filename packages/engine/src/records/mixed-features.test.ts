import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  type Access,
  app,
  Model,
  NAMES,
  Refusal,
  type Statement,
  statement,
} from '../../testing/mixed-model.js';
import { openForTest } from '../../testing/open-for-test.js';
import { HoldfastError, sql } from '../index.js';
import { nextTask } from '../timing/timers.js';

const EXPECTED_CODES = ['UNIQUE', 'REFERENCE', 'NOT_FOUND'];

/** Whether the engine has carried a statement out. Any failure that the model cannot have is thrown. */
const succeeds = (db: Access, { run }: Statement) =>
  run(db).then(
    () => true,
    (error: Error) => {
      const isExpected =
        error instanceof HoldfastError
          ? EXPECTED_CODES.includes(error.code)
          : error.message === 'Too many hours.';
      if (!isExpected) throw error;
      return false;
    },
  );

/** The model after a statement, or nothing if that fails. */
function after(model: Model, { apply, matches }: Statement, chosen = matches?.(model) ?? []) {
  const next = model.copy();
  try {
    apply(next, chosen);
    return next;
  } catch (thrown) {
    if (thrown instanceof Refusal) return undefined;
    throw thrown;
  }
}

/** Puts what a transaction has changed, from `base` to `own`, on top of what was committed meanwhile. */
function merged(committed: Model, base: Model, own: Model) {
  const result = committed.copy();
  for (const table of ['assets', 'visits'] as const) {
    const [from, to, into] = [base[table], own[table], result[table]] as Map<unknown, unknown>[];
    for (const key of from!.keys()) if (!to!.has(key)) into!.delete(key);
    for (const [key, row] of to!) if (!isDeepStrictEqual(row, from!.get(key))) into!.set(key, row);
  }
  return result;
}

const WORDS = [...new Set(Object.values(NAMES).flat())];

async function shownBy(db: Access) {
  const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);
  return {
    assets: await db.list('asset'),
    visits: (await db.list('visit', { orderBy: { code: 'asc' } })).map(
      ({ code, assetId, hours }) => ({ code, assetId, hours }),
    ),
    pumps: ids(await db.query(sql`SELECT id FROM pump ORDER BY id`)),
    found: await Promise.all(WORDS.map(async (search) => ids(await db.list('asset', { search })))),
  };
}

function expectedOf(model: Model) {
  const assets = [...model.assets.values()].sort((a, b) => a.id - b.id);
  const ids = (rows: typeof assets) => rows.map(({ id }) => id);
  return {
    assets,
    visits: [...model.visits.values()].sort((a, b) => a.code.localeCompare(b.code)),
    pumps: ids(assets.filter(({ $type }) => $type === 'pump')),
    found: WORDS.map((word) => ids(assets.filter(({ name }) => NAMES[name]!.includes(word)))),
  };
}

/** A transaction of sub-transactions, a call from another tab while it is open, and perhaps a restart. */
const round = fc.record({
  blocks: fc.array(
    fc.record({
      statements: fc.array(statement, { minLength: 1, maxLength: 3 }),
      undone: fc.constantFrom(false, false, true),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  rival: statement,
  commits: fc.constantFrom(true, true, true, false),
  restart: fc.constantFrom(...Array<string>(8).fill('no'), 'from the journal', 'from a checkpoint'),
});

const SEEDS = Number(process.env.HOLDFAST_SEEDS ?? 6);

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  'features that are mixed at random give what a plain model gives, with seed %i',
  async (seed) => {
    let opened = await openForTest(app);
    let model = new Model();
    let waits = 0;
    let lastDrawn = 0;
    let numbers = new Set<number>();

    for (const { blocks, rival, commits, restart } of fc.sample(round, { seed, numRuns: 80 })) {
      const story = [fc.stringify(expectedOf(model))];
      const tx = await opened.db.begin();
      let own = model;
      for (const { statements, undone } of blocks) {
        const [block, atStart] = [await tx.begin(), own];
        for (const each of statements) {
          const next = after(own, each);
          story.push(each.name);
          expect(await succeeds(block, each), story.join('\n')).toBe(next !== undefined);
          own = next ?? own;
        }
        await (undone ? block.rollback() : block.commit());
        story.push(undone ? 'undone' : 'kept');
        if (undone) own = atStart;
      }

      let isOver = false;
      const rivalry = succeeds(opened.tab('rival'), rival).finally(() => (isOver = true));
      while (!isOver && !opened.engine.hasLockWaits) await nextTask();
      const waited = !isOver;
      await (commits ? tx.commit() : tx.rollback());
      story.push(`${waited ? 'waits' : 'passes'}: ${rival.name}`, commits ? 'commit' : 'rollback');

      let outcomes: { succeeded: boolean; model: Model }[];
      if (waited) {
        waits += 1;
        // It may have chosen its records before it had to wait. Those must still match afterwards.
        const base = commits ? own : model;
        const matches = rival.matches?.(base) ?? [];
        const still = matches.filter((key) => rival.matches!(model).includes(key));
        outcomes = [matches, still]
          .map((chosen) => after(base, rival, chosen))
          .map((next) => ({ succeeded: next !== undefined, model: next ?? base }));
      } else {
        const next = after(model, rival);
        outcomes = [
          {
            succeeded: next !== undefined,
            model: merged(next ?? model, model, commits ? own : model),
          },
        ];
      }
      const succeeded = await rivalry;

      if (restart === 'from a checkpoint') await opened.engine.data.checkpointer.run();
      if (restart !== 'no') opened = await opened.reopen();
      const shown = await shownBy(opened.db);
      const outcome =
        outcomes.find((it) => isDeepStrictEqual(expectedOf(it.model), shown)) ?? outcomes[0]!;
      expect({ succeeded, ...shown }, story.join('\n')).toEqual({
        succeeded: outcome.succeeded,
        ...expectedOf(outcome.model),
      });
      model = outcome.model;

      // No number that was ever stored is given out again.
      const ids = (await opened.db.list('visit')).map(({ id }) => id);
      expect(ids.filter((id) => !numbers.has(id) && id <= lastDrawn)).toEqual([]);
      [numbers, lastDrawn] = [new Set(ids), Math.max(lastDrawn, ...ids)];
    }
    expect(waits).toBeGreaterThan(10);
    expect(await opened.db.queryValue(sql`PRAGMA integrity_check`)).toBe('ok');
  },
);
