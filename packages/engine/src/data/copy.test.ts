import { runInNewContext } from 'node:vm';
import { makeAutoObservable, observable } from 'mobx';
import { expect, test } from 'vitest';
import { ref } from 'vue';
import { failureOf } from '../../testing/open-for-test.js';
import { reactiveLibraries } from '../../testing/reactive-libraries.js';
import { svelteClasses } from '../../testing/svelte-classes.js';
import { STORED } from './copy-rules.js';
import { copy } from './copy.js';

const { svelte, wrappers } = reactiveLibraries(svelteClasses);

test.each(Object.keys(wrappers))('data behind %s becomes plain data', (name) => {
  const data = () => ({
    list: [1, { at: new Date(5) }],
    map: new Map([['key', { n: 1n }]]),
    set: new Set(['a']),
    bytes: Uint8Array.of(1, 2),
  });
  expect(structuredClone(copy(wrappers[name]!(data()), 'It'))).toStrictEqual(data());
});

test('subclasses of built-in classes, and data of another realm, keep their content', () => {
  class Day extends Date {}
  class Index extends Map<number, number> {}
  class List extends Array<number> {}
  const foreign = runInNewContext('({ at: new Date(1), list: [{}], map: new Map([[1, 2]]) })');
  expect(copy([new Day(1), new Index([[1, 2]]), List.of(1), foreign], 'It')).toStrictEqual([
    new Date(1),
    new Map([[1, 2]]),
    [1],
    { at: new Date(1), list: [{}], map: new Map([[1, 2]]) },
  ]);
});

test('what a structured clone keeps is kept', () => {
  const shared = { n: -0 };
  const sparse = Object.assign([], { 1: 'b', length: 3, total: 7 });
  const given: any = { a: shared, b: shared, sparse, pattern: /a/g, floats: Float32Array.of(1) };
  given.self = given;
  const made = copy(given, 'It');
  expect(made).toStrictEqual(structuredClone(given));
  expect([made.a === made.b, made.self === made, made.a === shared]).toEqual([true, true, false]);
  const file = new File([], 'name.txt');
  expect(copy({ file }, 'It').file).toBe(file);
  const parsed = copy(JSON.parse('{"__proto__":{"a":1}}'), 'It');
  expect([Object.keys(parsed), parsed.a]).toEqual([['__proto__'], undefined]);
});

test('the fields of an instance are read, and its methods are not', () => {
  class Store {
    count = 1;
    add = () => this.count++;
    constructor() {
      makeAutoObservable(this);
    }
    get double() {
      return this.count * 2;
    }
  }
  class Tagged {
    readonly n = 1;
    get [Symbol.toStringTag]() {
      return 'Tagged';
    }
  }
  expect(
    copy([new svelte.Job(), new Store(), new Tagged(), Object.create({ a: 1 })], 'It'),
  ).toStrictEqual([
    { id: 3, title: 'new', tags: ['x'], shout: 'NEW' },
    { count: 1, double: 2 },
    { n: 1 },
    { a: 1 },
  ]);
});

test('a derived getter that throws, never ends or gives no data is left out', () => {
  class Vector {
    constructor(readonly x: number) {}
    get pair() {
      return [this.x, this.x];
    }
    get negated() {
      return new Vector(-this.x);
    }
    get doubled() {
      return new Vector(this.x * 2);
    }
    get link() {
      return { url: new URL('https://example.com/') };
    }
    get broken(): never {
      throw new Error('not now');
    }
  }
  expect(copy({ v: new Vector(2) }, 'It')).toStrictEqual({ v: { x: 2, pair: [2, 2] } });
});

test('a long chain behind getters is not taken for an endless one', () => {
  class Link {
    readonly #next: Link | null;
    constructor(length: number) {
      this.#next = length > 1 ? new Link(length - 1) : null;
    }
    get next() {
      return this.#next;
    }
  }
  let length = 0;
  for (let link: Link | null = copy(new Link(150), 'It'); link; link = link.next) length += 1;
  expect(length).toBe(150);
});

test('a stored value has private state, and nothing that is only derived', () => {
  class Point {
    x = 3;
    readonly #y = 4;
    get y() {
      return this.#y;
    }
    get twice() {
      return this.x * 2;
    }
  }
  expect(copy(new Point(), 'It', STORED)).toStrictEqual({ x: 3, y: 4 });
});

class Secret {
  readonly #text = 'a';
  reveal() {
    return this.#text;
  }
}

test.each([
  ['an instance of Secret, from which no field can be read', new Secret()],
  ['a function', () => {}],
  ['a symbol', Symbol('a')],
  ['an instance of URL', new URL('https://example.com/')],
  ['an instance of FormData', new FormData()],
  ['an instance of Promise', Promise.resolve()],
  ['an instance of WeakMap', new WeakMap()],
  ['a Vue ref. Give its .value', ref(1)],
  ['a MobX box. Give its .get()', observable.box(1)],
])('%s is refused, with its place', async (name, value) => {
  expect(await failureOf(() => copy({ list: [0, value] }, 'It'))).toMatchObject({
    code: 'VALIDATION',
    message: `It must be plain data, but the value at .list[1] is ${name}.`,
  });
});

test('data that is too deep is refused', async () => {
  let nested = {};
  for (let depth = 0; depth < 100_000; depth++) nested = { nested };
  expect((await failureOf(() => copy(nested, 'It'))).message).toMatch(/… is nested too deeply/);
});
