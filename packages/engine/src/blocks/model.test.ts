import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dataOf, interpret } from '../../testing/block-interpreter.js';
import { runModel } from '../../testing/block-model.js';
import { programs } from '../../testing/block-program.js';
import { memoryStore, openEngine } from '../engine.js';

const SAMPLE = { seed: 4, numRuns: 800 };

test('random programs do on the engine what they do in the model, and store that', async () => {
  const agrees = fc.asyncProperty(programs, async (program) => {
    const expected = runModel(program);
    fc.pre(expected !== undefined);
    const { app, observe } = interpret(program);
    const store = memoryStore();
    const db = await openEngine(app, { store });
    const observed = await observe(db);
    await db.close();
    expect(observed).toEqual(expected);
    const reopened = await openEngine(app, { store });
    const stored = await dataOf(reopened);
    await reopened.close();
    expect(stored).toBe(expected.data);
  });
  await fc.assert(agrees, SAMPLE);
});

test('the random programs reach every kind of path', () => {
  const reached = new Set<string>();
  for (const program of fc.sample(programs, SAMPLE)) runModel(program, reached);
  const each = (words: string, path: (word: string) => string) => words.split(' ').map(path);
  const wanted = [
    ...each(
      'do transaction repeat forEach forFirst forLast editing procedure function trigger',
      (form) => `${form} undid data`,
    ),
    ...each('error endkey stop quit', (condition) => `${condition} handled`),
    ...each('error endkey stop quit jump bug', (exit) => `finally after ${exit}`),
    ...each('error endkey stop quit jump', (exit) => `attempt met ${exit}`),
    ...each('error endkey stop quit jump', (exit) => `try met ${exit}`),
    ...each('retry next leave', (move) => `retry as ${move}`),
    ...each('next leave', (move) => `next as ${move}`),
    ...each('leave return returnError', (action) => `${action} as ${action}`),
    'too many retries',
    'undo passed outwards',
    'undo from outside',
  ];
  expect(wanted.filter((path) => !reached.has(path))).toEqual([]);
});
