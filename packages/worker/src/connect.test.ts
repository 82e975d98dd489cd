import { expect, test } from 'vitest';
import { entries } from '../../../scripts/entries.js';
import { app, schema } from '../../engine/testing/field-app.js';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { connect } from './connect.js';
import { serve } from './serve.js';

test.each(Object.values(entries))(
  '$specifier can be imported on a server',
  async ({ specifier }) => {
    expect(Object.keys(await import(/* @vite-ignore */ specifier))).not.toEqual([]);
  },
);

test('connect and serve say on a server what to use instead', async () => {
  const worker = () => expect.unreachable();
  for (const call of [() => connect({ name: 'field', schema, worker }), () => serve(app)]) {
    expect(await failureOf(call)).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('openEngine()'),
    });
  }
});
