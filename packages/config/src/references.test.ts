import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { loadConfig } from './index.js';
import { MAX_VALUE_LENGTH, MAX_TOTAL_LENGTH } from './references.js';

/** Value `n` is the setting `a:b:kn`, on line `n + 2`. */
function load(values: readonly string[]) {
  const lines = values.map((value, at) => `"k${at}": ${JSON.stringify(value)}`);
  const content = `{ "type": "client", "a": { "b": {\n${lines.join(',\n')} } } }`;
  return loadConfig({ type: 'client', file: { name: 'site.json', content } });
}
const to = (at: number) => `\${a:b:k${at}}`;

test('a value refers to others in any order and letter case', async () => {
  const config = await load(['<${A:B:K1}>', `${to(2)}+${to(2)}`, '$& $5 {}']);
  expect(config.string('a:b:k0')).toBe('<$& $5 {}+$& $5 {}>');
});

test('an escaped reference stays text, also where it is inserted', async () => {
  expect((await load([to(1), `$${to(9)}`])).string('a:b:k0')).toBe(to(9));
});

test('a cycle is named in full', async () => {
  expect(await failureOf(load([to(1), to(2), to(1)]))).toMatchObject({
    code: 'INVALID_CONFIG',
    message: 'site.json, line 3: References go in a cycle: a:b:k1 -> a:b:k2 -> a:b:k1.',
  });
});

test('a missing setting is named with the one that refers to it', async () => {
  expect(await failureOf(load(['x', to(7)]))).toMatchObject({
    code: 'INVALID_CONFIG',
    message: 'site.json, line 3: a:b:k1 refers to a:b:k7, which is not set.',
  });
});

test('a long chain needs no stack', async () => {
  const chain = Array.from({ length: 20_000 }, (_, at) => to(at + 1));
  expect((await load([...chain, 'end'])).string('a:b:k0')).toBe('end');
});

test('values that double at each step are refused, and empty ones cost nothing', async () => {
  const doubling = Array.from({ length: 100 }, (_, at) => to(at + 1).repeat(2));
  expect((await failureOf(load([...doubling, 'x']))).limit).toBe(MAX_VALUE_LENGTH);
  expect((await load([...doubling, ''])).string('a:b:k0')).toBe('');
});

test('many copies of a long value are refused', async () => {
  const copies = Array.from({ length: 100 }, () => to(0));
  const error = await failureOf(load(['x'.repeat(MAX_VALUE_LENGTH), ...copies]));
  expect(error).toMatchObject({ code: 'INVALID_CONFIG', limit: MAX_TOTAL_LENGTH });
});

/** Each value is made of words and of references to earlier values. */
const soundParts = fc
  .array(
    fc.array(fc.oneof(fc.constantFrom('x', ' ', '}', ':', '$ '), fc.nat()), { maxLength: 3 }),
    {
      minLength: 1,
      maxLength: 7,
    },
  )
  .map((values) =>
    values.map((parts, at) =>
      parts.map((it) => (typeof it === 'string' ? it : at ? it % at : 'x')),
    ),
  );
const written = (parts: (string | number)[]) =>
  parts.map((part) => (typeof part === 'string' ? part : to(part))).join('');

test('sound references give what substitution gives', async () => {
  await fc.assert(
    fc.asyncProperty(soundParts, async (values) => {
      const expand = (at: number): string =>
        values[at]!.map((part) => (typeof part === 'string' ? part : expand(part))).join('');
      const config = await load(values.map(written));
      values.forEach((_, at) => expect(config.string(`a:b:k${at}`)).toBe(expand(at)));
    }),
    { seed: 10 },
  );
});

test('one damaged reference is reported with its file, key and line', async () => {
  const damages = [
    (own: number) => to(own),
    () => to(99),
    () => '${a:b:k0',
    () => '${a:k0}',
    () => '${a:b:k0:d}',
    () => '${a::k0}',
    () => '${}',
    () => '${a:b:${a:b:k0}}',
    () => '${__proto__:constructor:name}',
  ];
  await fc.assert(
    fc.asyncProperty(
      soundParts,
      fc.nat(),
      fc.constantFrom(...damages),
      async (values, pick, damage) => {
        const at = pick % values.length;
        const texts = values.map(written);
        expect(await failureOf(load(texts.with(at, texts[at] + damage(at))))).toMatchObject({
          code: 'INVALID_CONFIG',
          file: 'site.json',
          key: `a:b:k${at}`,
          line: at + 2,
        });
      },
    ),
    { seed: 10, numRuns: 300 },
  );
});
