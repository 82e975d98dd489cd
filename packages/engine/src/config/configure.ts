import type { App } from '../api/app.js';
import type { Config } from './config.js';
import { amount, flag, oneOf, type OptionRow, withSettings } from './option-table.js';

/** What a client file can set. */
const APP_SETTINGS: readonly OptionRow[] = [
  ['runtime:lockTimeout', ['lockTimeout'], amount],
  ['runtime:lease', ['lease'], amount],
  ['runtime:maxRetries', ['maxRetries'], amount],
  ['runtime:errorDefault', ['errorDefault'], oneOf('throw', 'classic')],
  ['runtime:statistics', ['statistics'], flag],
  ['runtime:traceTransactions', ['traceTransactions'], flag],
  ['slowQueries:warning', ['slowQueries', 'warning'], amount],
  ['slowQueries:error', ['slowQueries', 'error'], amount],
  ['history:transactions', ['history', 'transactions'], amount],
  ['history:days', ['history', 'days'], amount],
  ['history:bytes', ['history', 'bytes'], amount],
  ['sync:url', ['sync', 'url'], (config, key) => config.string(key)],
  ['sync:interval', ['sync', 'interval'], amount],
  ['sync:timeout', ['sync', 'timeout'], amount],
];

/** The app with the options that a client's settings give. Those that they leave out stay. */
export function configure<A extends App>(app: A, config: Config): A {
  return withSettings(app, config, 'client', APP_SETTINGS);
}
