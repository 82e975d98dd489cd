import type { App } from '../../engine/src/index.js';
import type { Config } from './config.js';
import { amount, flag, oneOf, type OptionRow, text, withSettings } from './option-table.js';
import { invalid } from './settings.js';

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
  ['sync:url', ['sync', 'url'], text],
  ['sync:interval', ['sync', 'interval'], amount],
  ['sync:timeout', ['sync', 'timeout'], amount],
];

/** The app with the options that a client's settings give. Those that they leave out stay. */
export function configure<A extends App>(app: A, config: Config): A {
  const configured = withSettings(app, config, 'client', APP_SETTINGS);
  if (configured.sync && !app.sync) {
    const key = `holdfast:sync:${config.keys('holdfast', 'sync')[0]}`;
    const problem = `${key} is set, but the app does not sync. Remove it, or give the app sync: syncWith({}).`;
    throw invalid({ ...config.origin(key), key }, problem);
  }
  return configured;
}
