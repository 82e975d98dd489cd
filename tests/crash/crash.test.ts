import { expect, test } from '../support/test.js';
import { ACCOUNTS, Crew, PATIENCE, TABS } from './crew.js';
import { dealFaults, type Fault } from './faults.js';
import { expectLedger, expectStreams } from './oracle.js';

const SEED = Number(process.env.SEED ?? 1);
const FAULTS = Number(process.env.FAULTS ?? 30);

test(`four tabs work through ${FAULTS} faults from seed ${SEED}`, async ({ profile, tab }) => {
  let state = SEED;
  const random = (below: number) =>
    Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
  const founder = await tab();
  await founder.evaluate(
    (length) =>
      db.createMany(
        'account',
        Array.from({ length }, (_, id) => ({ id, balance: 0 })),
      ),
    ACCOUNTS,
  );
  await founder.close();

  const crew = new Crew(profile, random);
  for (let hired = 0; hired < TABS; hired++)
    await test.step('open a tab', () => crew.hire(), { timeout: PATIENCE.timeout });
  const deck = dealFaults(random);
  const struck: Fault[] = [];
  for (let done = 0; done < FAULTS; done++) {
    await crew.expectProgress();
    const fault = deck.next().value;
    const role = fault.role ?? crew.pick(['leader', 'leader', 'follower']);
    const label = `${fault.kind}: ${fault.name}, at a ${role}`;
    struck.push(fault);
    console.log(`${done + 1} (${Math.round(performance.now() / 1000)} s) ${label}`);
    const strike = async () => fault.strike(crew, await crew.withRole(role));
    await test.step(label, strike, { timeout: 2 * PATIENCE.timeout });
  }
  await crew.expectProgress();

  const survivors = [...crew.tabs];
  await Promise.all(survivors.map(([page]) => page.evaluate(() => ((kept.stop = true), pending))));
  await Promise.all(survivors.map(([page]) => page.evaluate(() => db.bus.checkpoint())));
  await expect
    .poll(() => survivors.map(([, shift]) => shift.events.at(-1)?.type))
    .toEqual(Array(TABS).fill('checkpoint'));
  await profile.kill();
  const stored = await (
    await tab()
  ).evaluate(async () => ({
    transfers: await db.list('transfer'),
    accounts: await db.list('account'),
    counters: await db.list('counter'),
  }));

  expectLedger(crew.shifts, [...crew.tabs.values()], stored);
  // One commit made the accounts, and each other is a transfer or a step of a counter.
  const commits =
    1 + stored.transfers.length + stored.counters.reduce((sum, { value }) => sum + value, 0);
  expectStreams(crew.shifts);
  expect(survivors.map(([, shift]) => shift.events.at(-1)!.seq)).toEqual(Array(TABS).fill(commits));

  printCounts(crew, struck, commits);
});

function tally(names: string[]) {
  const counts: Record<string, number> = {};
  for (const name of names.toSorted()) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

/** The figures that docs/durability.md quotes. */
function printCounts({ shifts, frozenInsideWrite }: Crew, faults: Fault[], commits: number) {
  const outcomes = shifts.flatMap(({ calls }) => [...calls.values()]);
  const ends = outcomes.map((outcome) => {
    if (!outcome) return 'in flight when its tab ended';
    if (outcome.inDoubt) return 'in doubt';
    return outcome.code ? 'refused and not stored' : 'acknowledged';
  });
  console.log({
    kinds: tally(faults.map(({ kind }) => kind)),
    faults: tally(faults.map(({ kind, name }) => `${kind}: ${name}`)),
    frozenInsideWrite,
    calls: tally(ends),
    refusals: tally(outcomes.flatMap((it) => (it?.code && !it.inDoubt ? it.code : []))),
    commits,
    reloads: shifts.flatMap(({ events }) => events).filter(({ type }) => type === 'reload').length,
  });
}
