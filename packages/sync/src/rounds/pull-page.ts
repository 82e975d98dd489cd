import { type Cursor, type PullAnswer, type PullRequest, routes } from '../protocol/messages.js';
import { invalidAnswer, readPull } from './answers.js';
import { type Device, envelopeOf } from './device.js';

/** Fetches a page of the commits that follow a cursor. */
export async function pullPage(device: Device, after: Cursor): Promise<PullAnswer> {
  const request: PullRequest = { ...envelopeOf(device), after };
  const answer = readPull(await device.link.post(routes.pull, request));
  if ('gone' in answer) return answer;
  const { commits, more } = answer;
  if ((more && commits.length === 0) || commits.some(({ seq }, at) => seq !== after.seq + 1 + at))
    throw invalidAnswer('its commits do not follow each other.');
  return answer;
}
