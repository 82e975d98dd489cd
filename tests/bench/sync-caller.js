import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { v7 as uuid } from 'uuid';

const agent = new Agent({ keepAlive: true });

/** A device's side of the protocol and no more, as the load shares its cores with the hub. */
export class Caller {
  device = uuid();
  order = uuid();
  visits = 0;
  cursor = { seq: 0 };

  constructor(url, scope) {
    this.url = url;
    this.headers = { 'content-type': 'application/json', 'x-user': 'bench', 'x-scope': scope };
  }

  async post(path, fields) {
    const { url, headers, device } = this;
    const sent = request(url + path, { method: 'POST', agent, headers });
    sent.end(JSON.stringify({ protocol: 1, version: 1, device, ...fields }));
    const answer = await json((await once(sent, 'response'))[0]);
    if (answer.error) throw new Error(answer.error.message);
    return answer;
  }

  /** Pushes a transaction for each list of edits, all of which must be applied. */
  push(lists) {
    return this.send(lists.map((edits) => ({ name: 'visit', version: 1, edits })));
  }

  /** Pushes transactions as new ones of this device. All of them must be applied. */
  async send(batch) {
    const { cursor } = this;
    const transactions = batch.map((it) => ({ ...it, id: uuid(), since: cursor.seq }));
    const { outcomes, retry } = await (batch[0].checks
      ? this.post('checked-push', { transactions, cursor, losses: 0, more: false })
      : this.post('push', { transactions }));
    if (!outcomes[batch.length - 1]?.seq) throw new Error(JSON.stringify(retry ?? outcomes.at(-1)));
    this.cursor = outcomes.at(-1);
  }

  /** The edits of all commits after a cursor. */
  async pullAll(after) {
    const { commits, more } = await this.post('pull', { after });
    const { seq, id } = commits.at(-1);
    return commits
      .flatMap(({ edits }) => edits)
      .concat(more ? await this.pullAll({ seq, id }) : []);
  }

  createOrder() {
    const values = { id: this.order, title: 'Replace the seal of pump 4', visits: 0 };
    return { op: 'create', table: 'order', key: this.order, base: {}, values };
  }

  countVisit() {
    const [base, values] = [{ visits: this.visits }, { visits: ++this.visits }];
    return { op: 'set', table: 'order', key: this.order, base, values };
  }

  createReading() {
    const values = { id: uuid(), orderId: this.order, value: Math.random() };
    return { op: 'create', table: 'reading', key: values.id, base: {}, values };
  }
}
