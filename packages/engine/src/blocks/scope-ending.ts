import type { Participant } from '../api/block-hooks.js';
import type { Frame } from './frame.js';
import { HookErrors } from './hook-errors.js';
import type { Scope } from './scope.js';

/**
 * Whether there is deferred work or a `validate` hook to run before the frame's iteration commits.
 */
export function needsValidation({ scope, deferredWork: unfinished }: Frame): boolean {
  if (unfinished?.size) return true;
  return scope?.participantsInOrder()?.some((participant) => participant.validate) ?? false;
}

/** Finishes the body's deferred work and asks every participant. Throws the first refusal. */
export async function validate({ scope, deferredWork: unfinished }: Frame): Promise<void> {
  for (const finish of unfinished ?? []) await finish();
  const refusals = new HookErrors();
  await refusals.each(scope?.participantsInOrder() ?? [], (each) =>
    each.validate?.(!scope?.parent),
  );
  const refusal = refusals.take();
  if (refusal) throw refusal.error;
}

/** Commits the frame's scope. If that rejects, the scope is still open and must be undone. */
export function commitScope(frame: Frame, scope: Scope): Promise<void> | undefined {
  const participants = scope.participantsInOrder();
  if (participants) return commitWith(frame, scope, participants);
  scope.commit();
  close(frame, scope);
  return undefined;
}

async function commitWith(frame: Frame, scope: Scope, participants: Participant[]): Promise<void> {
  const full = !scope.parent;
  if (full) for (const participant of participants) await participant.persist?.();
  scope.commit();
  close(frame, scope);
  await frame.hookErrors.each(participants, (participant) => participant.commit?.(full));
}

/** Tells the participants, once, that the frame's scope will be undone. */
export function announceUndo(frame: Frame): void {
  if (!frame.scope?.markForUndo()) return;
  for (const participant of frame.scope.participantsInOrder() ?? []) {
    frame.hookErrors.one(() => participant.rollbackPending?.());
  }
}

export function undoScope(frame: Frame, scope: Scope): Promise<void> | undefined {
  announceUndo(frame);
  for (const restore of scope.restorers()) frame.hookErrors.one(restore);
  close(frame, scope);
  const participants = scope.participantsInOrder();
  return (
    participants && frame.hookErrors.each(participants, (each) => each.rollback?.(!scope.parent))
  );
}

function close(frame: Frame, scope: Scope): void {
  frame.scope = undefined;
  frame.stack.closeScope(scope);
}
