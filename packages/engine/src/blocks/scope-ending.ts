import type { Participant } from '../api/block-hooks.js';
import type { Frame } from './frame.js';
import { HookErrors } from './hook-errors.js';
import type { Scope } from './scope.js';

/** Whether anything has to be asked before the frame's iteration may commit. */
export function needsValidation({ scope, unfinished }: Frame): boolean {
  if (unfinished?.size) return true;
  return scope?.audience()?.some((participant) => participant.validate) ?? false;
}

/** Finishes the body's deferred work and asks every participant. Throws the first refusal. */
export async function validate({ scope, unfinished }: Frame): Promise<void> {
  for (const finish of unfinished ?? []) await finish();
  const refusals = new HookErrors();
  await refusals.each(scope?.audience() ?? [], (each) => each.validate?.(!scope?.parent));
  const refusal = refusals.take();
  if (refusal) throw refusal.error;
}

/** Commits the frame's scope. If that rejects, the scope is still open and must be undone. */
export function commitScope(frame: Frame, scope: Scope): Promise<void> | undefined {
  const audience = scope.audience();
  if (audience) return commitWith(frame, scope, audience);
  scope.commit();
  close(frame, scope);
  return undefined;
}

async function commitWith(frame: Frame, scope: Scope, audience: Participant[]): Promise<void> {
  const full = !scope.parent;
  if (full) for (const participant of audience) await participant.persist?.();
  scope.commit();
  close(frame, scope);
  await frame.hookErrors.each(audience, (participant) => participant.commit?.(full));
}

/** Tells the participants, once, that the frame's scope will be undone. */
export function announceUndo(frame: Frame): void {
  if (!frame.scope?.doom()) return;
  for (const participant of frame.scope.audience() ?? []) {
    frame.hookErrors.one(() => participant.rollbackPending?.());
  }
}

export function undoScope(frame: Frame, scope: Scope): Promise<void> | undefined {
  announceUndo(frame);
  for (const restore of scope.restorers()) frame.hookErrors.one(restore);
  close(frame, scope);
  const audience = scope.audience();
  return audience && frame.hookErrors.each(audience, (each) => each.rollback?.(!scope.parent));
}

function close(frame: Frame, scope: Scope): void {
  frame.scope = undefined;
  frame.stack.closeScope(scope);
}
