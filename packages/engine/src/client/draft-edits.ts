import type { Choice, Resolution, ResolveOptions } from '../api/collisions.js';
import { sameData, textOfId } from '../data/same-data.js';
import type { Collision } from '../errors/collision.js';
import type { DraftState, Loaded, Operation } from '../protocol/messages.js';

type Fields = Record<string, unknown>;
type Send = (operation: Operation, description?: string) => Promise<unknown>;

/**
 * The state of a draft. All of it is in the page, so it survives a change of leader. The app never
 * gets a reference to any of its objects.
 */
export class DraftEdits {
  base: Fields;
  changes: Fields = {};
  /** Rises with each change to the fields or links. */
  revision = 0;

  readonly #send: Send;
  #since: number;
  /** The latest link or unlink for each relation and id, in the order in which they were made. */
  #links = new Map<string, DraftState['links'][number]>();
  #resolutions: Resolution[] = [];
  /** Saves run one at a time, because the result of each is the base of the next. */
  #saving: Promise<unknown> = Promise.resolve();

  constructor(
    send: Send,
    readonly table: string,
    readonly id: unknown,
    { record, seq }: Loaded,
  ) {
    this.#send = send;
    this.base = record!;
    this.#since = seq;
  }

  get values(): Fields {
    return { ...this.base, ...this.changes };
  }

  get dirty(): boolean {
    return Object.keys(this.changes).length + this.#links.size > 0;
  }

  set(patch: Fields): void {
    const given = Object.entries(patch).filter(([, value]) => value !== undefined);
    const all = Object.entries({ ...this.changes, ...Object.fromEntries(given) });
    this.changes = Object.fromEntries(
      all.filter(([name, value]) => !sameData(value, this.base[name])),
    );
    this.revision += 1;
  }

  link(relation: string, id: unknown, linked: boolean): void {
    const name = `${relation}\0${textOfId(id)}`;
    this.#links.delete(name);
    this.#links.set(name, { relation, id, linked });
    this.revision += 1;
  }

  reset(): void {
    this.changes = {};
    this.#links = new Map();
    this.#resolutions = [];
    this.revision += 1;
  }

  resolve(collision: Collision, choice: Choice): void {
    this.#resolutions.push({ ...collision, choice });
  }

  save(options: ResolveOptions, deletes: boolean): Promise<Fields | undefined> {
    const saving = this.#saving.then(() => this.#save(options, deletes));
    this.#saving = saving.catch(() => {});
    return saving;
  }

  async #save(options: ResolveOptions, deletes: boolean): Promise<Fields | undefined> {
    const { table, id, base, changes, values } = this;
    const links = [...this.#links.values()];
    const { resolve = this.#resolutions, description } = options;
    const draft = { table, id, since: this.#since, base, changes, links, deletes, resolve };
    const { record, seq } = (await this.#send({ kind: 'save', draft }, description)) as Loaded;

    // What was set while the save was under way is not saved yet.
    const later = Object.entries(this.values).filter(([name, value]) => value !== values[name]);
    const saved = new Set(links);
    const laterLinks = new Map([...this.#links].filter(([, link]) => !saved.has(link)));
    this.reset();
    this.#links = laterLinks;
    if (record) {
      this.base = record;
      this.#since = seq;
    }
    this.set(Object.fromEntries(later));
    return record;
  }
}
