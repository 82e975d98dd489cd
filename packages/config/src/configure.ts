import type { App } from '../../engine/src/index.js';
import type { Config } from './config.js';
import {
  asBoolean,
  asOneOf,
  asString,
  asWholeNumber,
  type OptionMapping,
  withSettings,
} from './option-table.js';
import { configError } from './settings.js';

/** The options that a client file can set. */
const APP_SETTINGS: readonly OptionMapping[] = [
  ['runtime:lockTimeout', ['lockTimeout'], asWholeNumber],
  ['runtime:lease', ['lease'], asWholeNumber],
  ['runtime:busyTimeout', ['busyTimeout'], asWholeNumber],
  ['runtime:storeTimeout', ['storeTimeout'], asWholeNumber],
  ['runtime:maxRetries', ['maxRetries'], asWholeNumber],
  ['runtime:errorDefault', ['errorDefault'], asOneOf('throw', 'classic')],
  ['runtime:statistics', ['statistics'], asBoolean],
  ['runtime:traceTransactions', ['traceTransactions'], asBoolean],
  ['slowQueries:warning', ['slowQueries', 'warning'], asWholeNumber],
  ['slowQueries:error', ['slowQueries', 'error'], asWholeNumber],
  ['history:transactions', ['history', 'transactions'], asWholeNumber],
  ['history:days', ['history', 'days'], asWholeNumber],
  ['history:bytes', ['history', 'bytes'], asWholeNumber],
  ['sync:url', ['sync', 'url'], asString],
  ['sync:interval', ['sync', 'interval'], asWholeNumber],
  ['sync:timeout', ['sync', 'timeout'], asWholeNumber],
];

/**
 * Returns a copy of the app with the options from a client's settings. Options that are not set
 * keep their values.
 */
export function configure<A extends App>(app: A, config: Config): A {
  const configured = withSettings(app, config, 'client', APP_SETTINGS);
  if (configured.sync && !app.sync) {
    const key = `holdfast:sync:${config.keys('holdfast', 'sync')[0]}`;
    const problem = `${key} is set, but the app does not sync. Remove it, or give the app sync: syncWith({}).`;
    throw configError({ ...config.origin(key), key }, problem);
  }
  return configured;
}
