import { RecordSet } from '../ledger/record-set.js';
import { type Cursor, routes, type SnapshotRequest, type WireEdit } from '../protocol/messages.js';
import type { KeyedEdit } from '../protocol/wire-edits.js';
import { readEdits, readSnapshot } from './answers.js';
import { type Device, envelopeOf } from './device.js';
import { pullPage } from './pull-page.js';

/** A snapshot that is being downloaded. After a failed request it resumes where it stopped. */
export class SnapshotDownload {
  readonly records = new RecordSet();
  feed: string | undefined;
  /** When the download is complete, the records equal the hub's at this cursor. */
  cursor: Cursor | undefined;
  /** The edit at which the latest attempt to apply the snapshot stopped. */
  stoppedAt: KeyedEdit | undefined;
  #next: string | undefined;
  /** The head of the log when the last page was read. */
  #end: number | undefined;

  /**
   * Returns false if the log was pruned or replaced meanwhile, so that the download must start
   * again.
   */
  async complete(device: Device): Promise<boolean> {
    const apply = (edits: readonly WireEdit[]): void => {
      for (const edit of readEdits(device.data.model, edits)) this.records.apply(edit);
    };
    while (this.#end === undefined) {
      const request: SnapshotRequest = { ...envelopeOf(device), from: this.#next };
      const page = readSnapshot(await device.link.post(routes.snapshot, request));
      this.feed ??= page.feed;
      if (page.feed !== this.feed) return false;
      apply(page.records);
      this.cursor ??= page.head;
      this.#next = page.next;
      if (page.next === undefined) this.#end = page.head.seq;
    }
    // Replaying the log gives each field its latest value, no matter when its page was read.
    while (this.cursor!.seq < this.#end) {
      const page = await pullPage(device, this.cursor!);
      if ('gone' in page || page.feed !== this.feed || page.commits.length === 0) return false;
      for (const { seq, id, edits } of page.commits) {
        apply(edits);
        this.cursor = { seq, id };
      }
    }
    // A restore may have put another scope's ledger in place meanwhile.
    return this.feed === (device.ledger.position?.feed ?? this.feed);
  }
}
