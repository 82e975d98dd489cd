import fc from 'fast-check';
import type { OperationName } from './faults.js';
import type { FaultyStore } from './faulty-store.js';
import { type Plan, simulate } from './simulation.js';

const FIRST_SEED = Number(process.env.HOLDFAST_FAULT_SEED ?? 1);
const ROUNDS = Number(process.env.HOLDFAST_FAULT_ROUNDS ?? 1);

/** Each round repeats the simulation with other timings and other samples. */
export const seeds = Array.from({ length: ROUNDS }, (_, round) => FIRST_SEED + round);

/** Picks items, the same ones each time for the same seed. */
export function picker(seed: number): <Item>(items: readonly Item[]) => Item {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 5000 });
  let at = 0;
  return (items) => items[numbers[at++ % numbers.length]! % items.length]!;
}

export const EITHER = [false, true];

/** One in `n` of the items, and the next ones for the next `turn`. So `n` rounds take them all. */
export const oneIn = <Item>(n: number, turn: number, items: readonly Item[]) =>
  items.filter((_, at) => (at + turn) % n === 0);

const cleanRuns = new Map<string, Promise<FaultyStore>>();

/** The course of a plan that has no faults. */
export function cleanRun(plan: Plan): Promise<FaultyStore> {
  const key = JSON.stringify(plan);
  if (!cleanRuns.has(key))
    cleanRuns.set(
      key,
      simulate(plan).then(({ store }) => store),
    );
  return cleanRuns.get(key)!;
}

/** The numbers of the operations with these names that the workload makes if nothing fails. */
export async function numbersOf(plan: Plan, ...names: OperationName[]): Promise<number[]> {
  const { operations } = await cleanRun(plan);
  return operations.flatMap((name, number) => (names.includes(name) ? [number] : []));
}
