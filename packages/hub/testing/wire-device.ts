import { randomUUID } from 'node:crypto';
import {
  type Cursor,
  type Outcome,
  PROTOCOL,
  type PulledCommit,
  type PushedTransaction,
  type WireEdit,
  type WireValues,
} from '../../sync/src/protocol/messages.js';
import type { Hub, Identity } from '../src/index.js';
import { headersOf } from './header-identity.js';

export const create = (table: string, values: WireValues, key = values.id as string): WireEdit => ({
  op: 'create',
  table,
  key,
  base: {},
  values,
});

export const set = (
  table: string,
  key: string,
  base: WireValues,
  values: WireValues,
): WireEdit => ({
  op: 'set',
  table,
  key,
  base,
  values,
});

export const remove = (table: string, base: WireValues, key = base.id as string): WireEdit => ({
  op: 'delete',
  table,
  key,
  base,
  values: {},
});

type AnyOutcome = { id: string } & Partial<Extract<Outcome, { seq: number }>> &
  Partial<Extract<Outcome, { refusal: unknown }>>;

/** Sends protocol messages directly, so that a test can send what no real device would. */
export class WireDevice {
  readonly device = randomUUID();
  cursor: Cursor = { seq: 0 };

  constructor(
    public hub: Pick<Hub, 'fetch'>,
    readonly who: Identity,
    public version = 1,
    readonly base = 'http://hub.test/any/path/',
  ) {}

  request(path: string, init: RequestInit = {}): Promise<Response> {
    const headers = {
      ...headersOf(this.who),
      'content-type': 'application/json',
      ...(init.headers as object),
    };
    return this.hub.fetch(new Request(this.base + path, { ...init, headers }));
  }

  /** The answer's fields, with its `status`. */
  async post(path: string, fields: object): Promise<any> {
    const { version, device } = this;
    const body = JSON.stringify({ protocol: PROTOCOL, version, device, ...fields });
    const response = await this.request(path, { method: 'POST', body });
    return { status: response.status, ...(await response.json()) };
  }

  transaction(edits: WireEdit[], more: Partial<PushedTransaction> = {}): PushedTransaction {
    const { version, cursor } = this;
    return { id: randomUUID(), name: 'test', version, since: cursor.seq, edits, ...more };
  }

  async push(...transactions: object[]): Promise<AnyOutcome[]> {
    return (await this.#ask('push', { transactions })).outcomes;
  }

  /** Pushes one transaction. */
  async send(edits: WireEdit[], more?: Partial<PushedTransaction>): Promise<AnyOutcome> {
    return (await this.push(this.transaction(edits, more)))[0]!;
  }

  /** Pushes a transaction that must be applied, pulls, and gives what the log has for it. */
  async commit(edits: WireEdit[], more?: Partial<PushedTransaction>): Promise<readonly WireEdit[]> {
    const { refusal, id } = await this.send(edits, more);
    if (refusal) throw new Error(refusal.message);
    return (await this.pull()).find((commit) => commit.id === id)!.edits;
  }

  async pull(): Promise<PulledCommit[]> {
    const all: PulledCommit[] = [];
    for (;;) {
      const { commits, more, gone } = await this.#ask('pull', { after: this.cursor });
      if (gone) throw new Error('The log does not go on from there.');
      all.push(...commits);
      const last = all.at(-1);
      if (last) this.cursor = { seq: last.seq, id: last.id };
      if (!more) return all;
    }
  }

  /** The records of each page of a snapshot. */
  async pages(): Promise<WireEdit[][]> {
    const pages: WireEdit[][] = [];
    for (let from: string | undefined; from || pages.length === 0;) {
      const { records, head, next } = await this.#ask('snapshot', { from });
      pages.push(records);
      [this.cursor, from] = [head, next];
    }
    return pages;
  }

  async records(): Promise<WireValues[]> {
    return (await this.pages()).flat().map(({ values }) => values);
  }

  upload(id: string, body: BodyInit): Promise<Response> {
    return this.request(`files/${id}`, { method: 'PUT', body });
  }

  async #ask(path: string, fields: object): Promise<any> {
    const answer = await this.post(path, fields);
    if (answer.status !== 200) throw new Error(`${answer.status}: ${answer.error.message}`);
    return answer;
  }
}
