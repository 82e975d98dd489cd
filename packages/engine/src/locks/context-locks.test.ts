import { describe, expect, test } from 'vitest';
import { type BankBlock, openBank, queueUp, untilWaiting } from '../../testing/bank-app.js';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';

const held = async (b: Pick<BankBlock, 'locks'>) =>
  (await b.locks()).map(({ id, table, mode }) => `${mode} ${(id as string) ?? table}`);

describe('how long a lock lasts', () => {
  test('in a transaction: to its end, whatever is undone or released', async () => {
    const { db, run } = await openBank();
    await run(async (b) => {
      await b.transaction(async (sub) => {
        await sub.update('account', 'a', { balance: 0 });
        sub.undo('leave');
      });
      await b.release(await b.get('account', 'b', { lock: 'share' }));
      expect(await held(b)).toEqual(['exclusive a', 'share b']);
      expect(await db.isLockFree('account', 'a', 'share')).toBe(false);
    });
    expect(await db.isLockFree('account')).toBe(true);
  });

  test('outside one: to the end of the iteration', async () => {
    const { batch } = await openBank();
    const seen: string[][] = [];
    await batch(async (b) => {
      await b.forEach('account', { lock: 'share' }, async (each) => seen.push(await held(each)));
      await b.do(async (inner) => {
        await inner.lockTable('card', 'exclusive');
        seen.push(await held(inner));
      });
      seen.push(await held(b));
    });
    expect(seen).toEqual([['share a'], ['share b'], ['share c'], ['exclusive card'], []]);
  });

  test('outside one: to release(), which lets a waiter in', async () => {
    const { db, batch } = await openBank();
    await batch(async (b) => {
      const account = await b.get('account', 'a', { lock: 'exclusive' });
      const waiter = db.transaction((tx) => tx.lockTable('account', 'exclusive'));
      await untilWaiting(db);
      await b.do((inner) => inner.release(account));
      await waiter;
      expect(await held(b)).toEqual([]);
    });
  });

  test('an upgrade by a transaction drops back afterwards', async () => {
    const { db, batch } = await openBank();
    await batch(async (b) => {
      await b.get('account', 'a', { lock: 'share' });
      let reader: Promise<unknown> | undefined;
      await b.transaction(async (tx) => {
        await tx.update('account', 'a', { balance: 1 });
        expect(await held(tx)).toEqual(['exclusive a']);
        reader = db.get('account', 'a', { lock: 'share' });
        await untilWaiting(db);
      });
      expect(await reader).toMatchObject({ balance: 1 });
      expect(await held(b)).toEqual(['share a']);
    });
  });

  test('a transaction that uses an outer lock keeps it through release()', async () => {
    const { db, batch } = await openBank();
    await batch(async (b) => {
      const account = await b.get('account', 'a', { lock: 'exclusive' });
      await b.transaction(async (tx) => {
        await tx.update('account', 'a', { balance: 1 });
        await tx.release(account);
        expect(await db.isLockFree('account', 'a', 'share')).toBe(false);
      });
      expect(await db.isLockFree('account')).toBe(true);
    });
  });
});

describe('a record that was read without a lock', () => {
  const writes: Record<string, (b: BankBlock) => Promise<unknown>> = {
    update: (b) => b.update('account', 'a', { balance: 1 }),
    updateMany: (b) => b.updateMany('account', {}, { balance: 1 }),
    delete: (b) => b.delete('account', 'a'),
    deleteMany: (b) => b.deleteMany('account', {}),
    'SQL text': (b) => b.execute(sql`UPDATE account SET balance = 1`),
  };

  test.each(Object.keys(writes))('cannot be written by %s once it is stale', async (name) => {
    const { db, run, balances } = await openBank();
    const call = run(async (b) => {
      await b.get('account', 'a');
      await db.update('account', 'a', { balance: 7 });
      await writes[name]!(b);
    });
    expect(await failureOf(call)).toMatchObject({ code: 'STALE_RECORD', id: 'a' });
    expect(await balances()).toEqual([7, 100, 100]);
  });

  test('is brought up to date by refresh() or by a locking read', async () => {
    const { db, run, balances } = await openBank();
    await run(async (b) => {
      const [first, second] = await b.list('account');
      expect(await b.refresh(first!)).toBe(false);
      await db.updateMany('account', {}, { balance: 7 });
      expect([first!.balance, await b.refresh(first!), first!.balance]).toEqual([100, true, 7]);
      expect(await b.get('account', 'b', { lock: 'share' })).toBe(second);
      for (const { id, balance } of [first!, second!])
        await b.update('account', id, { balance: balance + 1 });
    });
    expect(await balances()).toEqual([8, 8, 7]);
  });

  test.each(['a locking count', 'a cascade'])(
    "stays stale through %s, which shows a page nothing of another's change",
    async (step) => {
      const tables = {
        team: table({ id: t.integer() }),
        player: table({
          id: t.integer(),
          teamId: t.ref('team', { onDelete: 'setNull' }).nullable(),
          goals: t.integer(),
        }),
      };
      const { db } = await openTables(defineSchema({ version: 1, tables }));
      await db.create('team', { id: 1 });
      await db.create('player', { id: 1, teamId: 1, goals: 0 });
      const tx = await db.begin();
      const { goals } = await tx.get('player', 1);
      await db.update('player', 1, { goals: 5 });
      await (step === 'a cascade' ? tx.delete('team', 1) : tx.count('player', { lock: 'share' }));
      const write = tx.update('player', 1, { goals: goals + 1 });
      expect((await failureOf(write)).code).toBe('STALE_RECORD');
    },
  );

  test('is not stale after a change that was undone', async () => {
    const { ann, bob, balances } = await openBank();
    const [first, second] = [await ann.begin(), await bob.begin()];
    await first.update('account', 'a', { balance: 0 });
    await second.get('account', 'a');
    const write = second.update('account', 'a', { balance: 1 });
    await first.rollback();
    await write;
    await second.commit();
    expect(await balances()).toEqual([1, 100, 100]);
  });
});

describe.each(['commit', 'rollback'] as const)('after a wait that ends in a %s', (end) => {
  type Step = (tx: Pick<BankBlock, 'create' | 'update' | 'delete' | 'execute'>) => Promise<unknown>;
  const card =
    (id: string, accountId: string, code?: string): Step =>
    (tx) =>
      tx.create('card', { id, accountId, code });
  const loan: Step = (tx) => tx.create('loan', { id: '1', accountId: 'b' });
  const remove: Step = (tx) => tx.delete('account', 'b');
  const insert: Step = (tx) => tx.execute(sql`INSERT INTO card VALUES ('2', 'a', 'OLD', NULL)`);

  test.each<[string, Step, Step, string, string]>([
    ['a key that was created', card('1', 'a'), card('1', 'a'), 'UNIQUE', 'ok'],
    ['a unique key that was created', card('1', 'a', 'é'), card('2', 'a', 'É'), 'UNIQUE', 'ok'],
    ['a deleted unique key', (tx) => tx.delete('card', '0'), card('2', 'a', 'old'), 'ok', 'UNIQUE'],
    [
      'a changed key, by SQL',
      (tx) => tx.update('card', '0', { code: 'n' }),
      insert,
      'ok',
      'UNIQUE',
    ],
    ['a parent that was referred to', loan, remove, 'REFERENCE', 'ok'],
    ['a parent that was deleted', remove, loan, 'REFERENCE', 'ok'],
  ])('%s is judged by the outcome', async (_, first, second, onCommit, onRollback) => {
    const { db, ann, bob } = await openBank();
    await card('0', 'a', 'old')(db);
    const tx = await ann.begin();
    await first(tx);
    const outcome = second(bob).then(
      () => 'ok',
      (error) => error.code,
    );
    await untilWaiting(db);
    await tx[end]();
    expect(await outcome).toBe(end === 'commit' ? onCommit : onRollback);
  });

  test('a cascade takes the children that there are by then', async () => {
    const { db, ann, bob } = await openBank();
    await card('moved', 'b')(db);
    const tx = await ann.begin();
    await card('added', 'b')(tx);
    await tx.update('card', 'moved', { accountId: 'a' });
    const removal = remove(bob);
    await untilWaiting(db);
    await tx[end]();
    await removal;
    expect((await db.list('card')).map(({ id }) => id)).toEqual(end === 'commit' ? ['moved'] : []);
  });

  test('SQL text, bulk calls and locking reads go by the rows as they are then', async () => {
    const { db, ann, bob, balances } = await openBank();
    const tx = await ann.begin();
    await tx.update('account', 'a', { balance: 0 });
    const where = { id: 'a', balance: 100 };
    const counts = await queueUp(
      db,
      () => bob.count('account', { where, lock: 'share' }),
      () => bob.updateMany('account', { where }, { balance: 50 }),
      () => bob.execute(sql`UPDATE account SET balance = balance + 1 WHERE balance > 0`),
    );
    await tx[end]();
    expect(await Promise.all(counts)).toEqual(end === 'commit' ? [0, 0, 2] : [1, 1, 3]);
    expect(await balances()).toEqual([end === 'commit' ? 0 : 51, 101, 101]);
  });
});

describe('a transaction that is open at a prompt', () => {
  test.each(['save', 'cancel'] as const)('hinders and shows nothing until %s', async (end) => {
    const { db, atPrompt, reopen } = await openBank({ lockTimeout: 0 });
    const cards = ['a', 'b', 'c'].map((id) => ({ id, accountId: id, code: id, note: 'old' }));
    await db.createMany('card', cards);
    const form = await atPrompt(async (b) => {
      await b.delete('account', 'a');
      await b.execute(sql`UPDATE card SET note = 'mine' WHERE id = 'b'`);
      await b.createMany('card', [{ id: 'd', accountId: 'b', note: 'mine' }]);
    });

    expect(await db.list('card')).toEqual(cards);
    expect(await db.count('card', { search: 'mine' })).toBe(0);
    expect(await db.queryValue(sql`SELECT count(*) FROM card JOIN account USING (id)`)).toBe(3);
    await db.execute(sql`UPDATE account SET balance = 1 WHERE id > 'a'`);
    await db.delete('account', 'c');
    await db.createMany('card', [{ id: 'e', accountId: 'b', code: 'c' }]);
    await db.updateMany('card', { where: { note: null } }, { note: 'theirs' });
    expect(await db.count('card', { search: 'old' })).toBe(2);
    await form[end]();

    const found = (from: typeof db) =>
      Promise.all(
        ['old', 'mine', 'theirs'].map(async (search) =>
          (await from.list('card', { search })).map(({ id }) => id).join(''),
        ),
      );
    const expected = end === 'save' ? ['', 'bd', 'e'] : ['ab', '', 'e'];
    expect(await found(db)).toEqual(expected);
    expect(await found((await reopen()).db)).toEqual(expected);
  });

  test('does not hold up SQL text that draws its key from a sequence', async () => {
    const { db, atPrompt } = await openBank({ lockTimeout: 0 });
    const form = await atPrompt((b) => b.create('ticket', { title: 'form' }));
    await db.execute(sql`INSERT INTO ticket (title) VALUES ('text')`);
    await form.save();
    expect(await db.list('ticket')).toEqual([
      { id: 1, title: 'form' },
      { id: 2, title: 'text' },
    ]);
  });

  test("survives another's SQL text that rolls SQLite back", async () => {
    const { db, atPrompt, balances } = await openBank();
    const form = await atPrompt((b) => b.update('account', 'a', { balance: 1 }));
    const duplicate = db.execute(sql`INSERT OR ROLLBACK INTO account VALUES ('b', 0)`);
    expect((await failureOf(duplicate)).code).toBe('UNIQUE');
    await form.save();
    expect(await balances()).toEqual([1, 100, 100]);
  });
});
