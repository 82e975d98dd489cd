import type { Store } from '../src/store/store.js';

const bytes = (...values: number[]) => new Uint8Array(values);
const put = (entries: Record<string, Uint8Array>, remove: string[] = []) => ({
  put: Object.entries(entries),
  delete: remove,
});
const read = async (store: Store, ...keys: string[]) =>
  (await store.read(keys)).map((value) => value && [...value]);
const codeOf = (write: Promise<void>) =>
  write.then(
    () => 'stored',
    (error) => error.code ?? 'refused',
  );

interface Clause {
  /** `open` gives a new handle on the same, empty store. No test runner is used, so this runs in a browser too. */
  run(open: () => Store): Promise<unknown>;
  expected: unknown;
}

/** What every store must do. */
export const storeContract: Record<string, Clause> = {
  'an empty store has no keys and no values': {
    run: async (open) => [await open().keys(''), await read(open(), 'a')],
    expected: [[], [undefined]],
  },

  'what one handle wrote, another reads in the order asked for': {
    async run(open) {
      const store = open();
      await store.write(await store.claim(), put({ a: bytes(1), b: bytes(), c: bytes(0, 255) }));
      return read(open(), 'c', 'missing', 'b', 'a');
    },
    expected: [[0, 255], undefined, [], [1]],
  },

  'changing what was read does not change what is stored': {
    async run(open) {
      const store = open();
      await store.write(await store.claim(), put({ a: bytes(1) }));
      (await store.read(['a']))[0]!.fill(2);
      return read(store, 'a');
    },
    expected: [[1]],
  },

  'keys are listed by prefix, in order': {
    async run(open) {
      const store = open();
      const one = bytes(1);
      await store.write(
        await store.claim(),
        put({ 'log:2': one, log: one, 'log:1': one, 'loh:': one, head: one }),
      );
      return [await store.keys('log:'), await store.keys('')];
    },
    expected: [
      ['log:1', 'log:2'],
      ['head', 'log', 'log:1', 'log:2', 'loh:'],
    ],
  },

  'a write deletes first and puts second': {
    async run(open) {
      const store = open();
      const epoch = await store.claim();
      await store.write(epoch, put({ a: bytes(1), b: bytes(1) }));
      await store.write(epoch, put({ b: bytes(2) }, ['a', 'b', 'never there']));
      return read(store, 'a', 'b');
    },
    expected: [undefined, [2]],
  },

  'a view is stored without the rest of its buffer, and later changes do not reach it': {
    async run(open) {
      const store = open();
      const buffer = bytes(1, 2, 3, 4);
      await store.write(await store.claim(), put({ a: buffer.subarray(1, 3) }));
      buffer.fill(9);
      (await store.read(['a']))[0]!.fill(8);
      const [value] = await store.read(['a']);
      return [[...value!], value!.buffer.byteLength];
    },
    expected: [[2, 3], 2],
  },

  'a write with a value that cannot be stored changes nothing': {
    async run(open) {
      const store = open();
      const epoch = await store.claim();
      await store.write(epoch, put({ a: bytes(1) }));
      const broken = { length: 0, buffer: { byteLength: 0 }, uncloneable() {} } as never;
      const failed =
        (await codeOf(store.write(epoch, put({ b: bytes(2), c: broken }, ['a'])))) !== 'stored';
      return [failed, await store.keys('')];
    },
    expected: [true, ['a']],
  },

  'a claim ends the writes of every earlier one, and of no later one': {
    async run(open) {
      const stores = [open(), open(), open()];
      const epochs: number[] = [];
      for (const store of stores) epochs.push(await store.claim());
      await stores[2]!.write(epochs[2]!, put({ kept: bytes(1) }));
      const codes: unknown[] = [];
      for (const [at, store] of stores.entries()) {
        codes.push(
          await codeOf(store.write(epochs[at]!, put({ [at]: bytes(1) }, at < 2 ? ['kept'] : []))),
        );
      }
      return [codes, await open().keys('')];
    },
    expected: [
      ['LEADER_LOST', 'LEADER_LOST', 'stored'],
      ['2', 'kept'],
    ],
  },

  'of claims made at once, exactly one can write': {
    async run(open) {
      const stores = Array.from({ length: 5 }, open);
      const epochs = await Promise.all(stores.map((store) => store.claim()));
      const codes = await Promise.all(
        stores.map((store, at) => codeOf(store.write(epochs[at]!, put({})))),
      );
      return [new Set(epochs).size, codes.filter((code) => code === 'stored').length];
    },
    expected: [5, 1],
  },
};
