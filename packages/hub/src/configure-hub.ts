import type { Config } from '../../config/src/index.js';
import { amount, type OptionRow, text, withSettings } from '../../config/src/internal.js';
import type { Schema } from '../../engine/src/index.js';
import type { HubOptions } from './api/options.js';

const words: OptionRow[2] = (config, key) => config.string(key).match(/[^\s,]+/g) ?? [];

/** What a server file can set. */
const HUB_SETTINGS: readonly OptionRow[] = [
  ['hub:database', ['database'], text],
  ['hub:databaseSchema', ['databaseSchema'], text],
  ['hub:connections', ['connections'], amount],
  ['hub:lockTimeout', ['lockTimeout'], amount],
  ['hub:origins', ['origins'], words],
  ['limits:requestBytes', ['limits', 'requestBytes'], amount],
  ['limits:fileBytes', ['limits', 'fileBytes'], amount],
  ['limits:transactions', ['limits', 'transactions'], amount],
  ['limits:pageItems', ['limits', 'pageItems'], amount],
  ['limits:pageBytes', ['limits', 'pageBytes'], amount],
];

/** The options with those that a server's settings give. Those that they leave out stay. */
export function configureHub<S extends Schema>(
  options: HubOptions<S>,
  config: Config,
): HubOptions<S> {
  return withSettings(options, config, 'server', HUB_SETTINGS);
}
