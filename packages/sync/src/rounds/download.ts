import { RecordSet } from '../ledger/record-set.js';
import {
  type Cursor,
  type PullAnswer,
  type PullRequest,
  routes,
  type SnapshotRequest,
  type WireEdit,
} from '../protocol/messages.js';
import type { KeyedEdit } from '../protocol/wire-edits.js';
import { garbled, readEdits, readPull, readSnapshot } from './answers.js';
import { callerOf, type Device } from './device.js';

/** The commits that follow a cursor. */
export async function pullPage(device: Device, after: Cursor): Promise<PullAnswer> {
  const request: PullRequest = { ...callerOf(device), after };
  const answer = readPull(await device.link.post(routes.pull, request));
  if ('gone' in answer) return answer;
  const { commits, more } = answer;
  if ((more && commits.length === 0) || commits.some(({ seq }, at) => seq !== after.seq + 1 + at))
    throw garbled('its commits do not follow each other.');
  return answer;
}

/** A snapshot on its way down. After a break it goes on where it was. */
export class Download {
  readonly records = new RecordSet();
  feed: string | undefined;
  /** Once it is complete, the records are the hub's at this point. */
  cursor: Cursor | undefined;
  /** Where the latest try to apply it has stopped. */
  obstacle: KeyedEdit | undefined;
  #next: string | undefined;
  /** The head of the log when the last page was read. */
  #end: number | undefined;

  /** Returns false if the log has been cut meanwhile, so that it has to begin again. */
  async complete(device: Device): Promise<boolean> {
    const play = (edits: readonly WireEdit[]): void => {
      for (const edit of readEdits(device.data.model, edits)) this.records.play(edit);
    };
    while (this.#end === undefined) {
      const request: SnapshotRequest = { ...callerOf(device), from: this.#next };
      const page = readSnapshot(await device.link.post(routes.snapshot, request));
      if (page.feed !== (this.feed ??= page.feed)) return false;
      play(page.records);
      this.cursor ??= page.head;
      this.#next = page.next;
      if (page.next === undefined) this.#end = page.head.seq;
    }
    // Each field ends with the last value that the log gives it, whenever its page was read.
    while (this.cursor!.seq < this.#end) {
      const page = await pullPage(device, this.cursor!);
      if ('gone' in page || page.feed !== this.feed || page.commits.length === 0) return false;
      for (const { seq, id, edits } of page.commits) {
        play(edits);
        this.cursor = { seq, id };
      }
    }
    // A restore may have put another scope's ledger in place meanwhile.
    return this.feed === (device.ledger.position?.feed ?? this.feed);
  }
}
