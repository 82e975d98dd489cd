import type { App } from '../api/app.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { show } from '../errors/wording.js';
import { checkSchema } from '../schema/check-schema.js';

/** Refuses invalid options at once. They would otherwise make some later call fail halfway. */
export function checkApp(app: App): void {
  if (!app?.schema?.tables || !app.procedures) {
    throw new HoldfastError(
      'MISUSE',
      'The engine needs the result of defineApp({ schema, procedures }).',
    );
  }
  checkSchema(app.schema);
  const expect = (
    name: string,
    value: unknown,
    accepts: (value: unknown) => boolean,
    expected: string,
  ): void => {
    if (value === undefined || accepts(value)) return;
    throw new HoldfastError('MISUSE', `The app's ${name} must be ${expected}, not ${show(value)}.`);
  };
  const amount = (name: string, value: unknown): void =>
    expect(name, value, (it) => typeof it === 'number' && it >= 0, 'a number from 0');
  const callback = (name: string, value: unknown): void =>
    expect(name, value, (it) => typeof it === 'function', 'a function');

  const { slowQueries = {}, lockPolicy = {}, migrations = {}, schema } = app;
  expect(
    'errorDefault',
    app.errorDefault,
    (it) => it === 'throw' || it === 'classic',
    "'throw' or 'classic'",
  );
  amount('maxRetries', app.maxRetries);
  amount('lockTimeout', app.lockTimeout);
  checkOptions(app.history ?? {}, ['transactions', 'days', 'bytes'], 'MISUSE', 'history');
  for (const [name, limit] of Object.entries(app.history ?? {})) amount(`history.${name}`, limit);
  amount('lease', app.lease);
  for (const name of ['storeTimeout', 'busyTimeout'] as const)
    expect(name, app[name], (it) => typeof it === 'number' && it > 0, 'a number above 0');
  callback('generateId', app.generateId);
  expect('sync', app.sync, () => Boolean(app.sync?.start), 'the result of syncWith()');
  callback('listeners', app.listeners);
  checkOptions(slowQueries, ['warning', 'error', 'report'], 'MISUSE', 'slowQueries');
  amount('slowQueries.warning', slowQueries.warning);
  amount('slowQueries.error', slowQueries.error);
  checkOptions(lockPolicy, ['readLock', 'wait', 'victim'], 'MISUSE', 'lockPolicy');
  for (const [name, choice] of Object.entries(lockPolicy)) callback(`lockPolicy.${name}`, choice);
  for (const [version, step] of Object.entries(migrations)) {
    if (!/^(?!1$)[1-9]\d*$/.test(version) || Number(version) > schema.version) {
      throw new HoldfastError(
        'MISUSE',
        `migrations[${version}] would never run. Put a step under the version that it leads to, from 2 up to the schema's, which is ${schema.version}.`,
      );
    }
    callback(`migrations[${version}]`, step);
  }
}
