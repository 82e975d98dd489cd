import type { LockOwner } from './lock.js';

/** The neighbours of an owner in the graph of waits. `undefined` is a step that has found none. */
type Neighbours = (owner: LockOwner) => Iterator<LockOwner | undefined>;

/**
 * A cycle of waits that starts with `owner`, in which each waits for the next and the last for the
 * first. Two searches take turns, one along the waits and one against them, and the first to end
 * decides. So a new waiter does not walk a long queue or a crowd of holders, unless as many others
 * are waiting for it.
 */
export function cycleThrough(owner: LockOwner): LockOwner[] | undefined {
  const [forwards, backwards] = [pathBackTo(owner, awaitedBy), pathBackTo(owner, waitersFor)];
  for (;;) {
    const ahead = forwards.next();
    if (ahead.done) return ahead.value;
    const behind = backwards.next();
    if (behind.done) return behind.value && [owner, ...behind.value.slice(1).reverse()];
  }
}

/** A depth-first search that pauses after each step. */
function* pathBackTo(start: LockOwner, next: Neighbours): Generator<void, LockOwner[] | undefined> {
  const seen = new Set<LockOwner>();
  const path = [start];
  const branches = [next(start)];
  for (let branch = branches.at(-1); branch; branch = branches.at(-1)) {
    const step = branch.next();
    if (step.done) {
      branches.pop();
      path.pop();
    } else if (step.value === start) {
      return path;
    } else if (step.value?.waiting && !seen.has(step.value)) {
      seen.add(step.value);
      path.push(step.value);
      branches.push(next(step.value));
    }
    yield;
  }
  return undefined;
}

function* awaitedBy({ waiting }: LockOwner): Generator<LockOwner> {
  if (!waiting) return;
  for (const { group } of waiting.lock.nearestBlockersOf(waiting)) yield group.owner;
}

function* waitersFor({ holds, waiting }: LockOwner): Generator<LockOwner | undefined> {
  for (const [lock, own] of holds) {
    for (const hold of own) for (const { group } of lock.waitingFor(hold)) yield group.owner;
    yield undefined;
  }
  if (!waiting) return;
  for (const { group } of waiting.lock.waitingBehind(waiting)) yield group.owner;
}
