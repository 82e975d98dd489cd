import { conflictsOf, type Mode } from './lock-modes.js';

/** An item is in one list at a time, and carries its own links. */
export interface Listed<Item> {
  readonly mode: Mode;
  previous: Item | undefined;
  next: Item | undefined;
}

/**
 * One list for each lock mode, in order of arrival. Adding an item, removing any item and finding
 * the first that conflicts with a mode all take constant time, however long the lists are.
 */
export class ModeLists<Item extends Listed<Item>> {
  size = 0;
  /** Each list is a ring, so its last item is the one before its first. */
  readonly #first: Record<Mode, Item | undefined> = {
    exclusive: undefined,
    share: undefined,
    'intent exclusive': undefined,
    'intent share': undefined,
  };

  first(mode: Mode): Item | undefined {
    return this.#first[mode];
  }

  add(item: Item): void {
    const first = (this.#first[item.mode] ??= item);
    const last = first.previous ?? item;
    item.previous = last;
    item.next = first;
    last.next = first.previous = item;
    this.size += 1;
  }

  remove(item: Item): void {
    const { mode, previous, next } = item;
    previous!.next = next;
    next!.previous = previous;
    if (this.#first[mode] === item) this.#first[mode] = next === item ? undefined : next;
    item.previous = item.next = undefined;
    this.size -= 1;
  }

  /** The items that conflict with a mode. Each list is read from its start, while `isWanted` holds. */
  *conflicting(mode: Mode, isWanted?: (item: Item) => boolean): Generator<Item, void> {
    for (const other of conflictsOf[mode]) {
      const first = this.#first[other];
      for (let item = first; item && (isWanted?.(item) ?? true);) {
        yield item;
        item = item.next === first ? undefined : item.next;
      }
    }
  }

  /** The items of one mode, from the last backwards, while `isWanted` holds. */
  *latest(mode: Mode, isWanted: (item: Item) => boolean): Generator<Item, void> {
    const first = this.#first[mode];
    for (let item = first?.previous; item && isWanted(item);) {
      yield item;
      item = item === first ? undefined : item.previous;
    }
  }
}
