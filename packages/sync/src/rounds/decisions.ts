// What the user can do with a held transaction.
import { HoldfastError } from '../../../engine/src/index.js';
import {
  hasCode,
  type ResolveOptions,
  valueFromText,
  valueToText,
} from '../../../engine/src/internal.js';
import { withoutNotice } from '../calls/notices.js';
import { findHeld, withResolutions } from '../ledger/held.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Outgoing } from '../ledger/outgoing.js';
import { type Device, canReplay, replay } from './device.js';

/** A question that a call has asked, with the person's answer, or with none if they cancelled. */
export type Answered = readonly [question: unknown, answer: unknown];

export function discard(device: Device, id: unknown): Promise<void> {
  if (device.ledger.hasCalls && canReplay(device))
    return replay(device, (ledger) => ({ remove: [findHeld(ledger, id)] }));
  return device.commits.commit(function* (rebase) {
    const held = findHeld(rebase.ledger, id);
    yield* rebase.withdraw([held]);
    return { remove: [held], notices: held.call && withoutNotice(rebase.ledger.notices, held) };
  });
}

export async function resolve(
  device: Device,
  id: unknown,
  choices: ResolveOptions['resolve'],
): Promise<void> {
  const resolved = (ledger: Ledger): Outgoing => {
    const held = findHeld(ledger, id);
    const next = withResolutions(device.data.model, held, choices);
    if (!held.call || held.verdict!.clashes?.length || typeof choices !== 'string') return next;
    if (choices === 'theirs') return next;
    // The user insists on the changes as they are, so they go to the hub as plain writes.
    const files = [...new Set([...held.files, ...held.call.inputFiles])];
    return { ...next, call: undefined, checks: undefined, files };
  };
  const put = (): Promise<void> =>
    device.commits.commitPatch((ledger) => ({ put: [resolved(ledger)] }));
  if (!findHeld(device.ledger, id).call || !canReplay(device)) return put();
  // If a lock is in the way, the next round runs the call.
  await replay(device, (ledger) => ({ put: resolved(ledger) })).catch((thrown: unknown) =>
    hasCode(thrown, 'LOCKED') ? put() : Promise.reject(thrown),
  );
}

/**
 * Runs a held call again with these answers in the place of its stored ones. If it asks another
 * question, it stays held, and that question is returned.
 */
export async function runWithAnswers(
  device: Device,
  id: unknown,
  answers: readonly Answered[],
): Promise<{ id: string; question: unknown } | undefined> {
  const { place, call } = findHeld(device.ledger, id);
  if (call?.operation === undefined) {
    const message = `This transaction cannot be run again, as ${call?.obstacle ?? 'it is no call'}. Resolve it or discard it.`;
    throw new HoldfastError('MISUSE', message, { id });
  }
  if (!canReplay(device))
    throw new HoldfastError(
      'SYNC_MISMATCH',
      'The app was upgraded, so it has to sync before it can run a call again.',
    );
  const prompts = answers.map(([question, answer]) => {
    const text = valueToText(answer);
    if (text === undefined)
      throw new HoldfastError(
        'VALIDATION',
        'This answer cannot be stored. Give plain data, with no file.',
      );
    return { question: valueToText(question)!, answer: answer === undefined ? undefined : text };
  });
  await replay(device, (ledger) => {
    const next = withResolutions(device.data.model, findHeld(ledger, id), undefined);
    return { put: { ...next, call: { ...next.call!, prompts, isInteractive: true } } };
  });
  const now = device.ledger.at(place);
  const question = now?.verdict?.question;
  return question === undefined ? undefined : { id: now!.id, question: valueFromText(question) };
}
