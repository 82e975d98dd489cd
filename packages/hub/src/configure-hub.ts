import type { Config } from '../../config/src/index.js';
import {
  asString,
  asWholeNumber,
  type OptionMapping,
  withSettings,
} from '../../config/src/internal.js';
import type { Schema } from '../../engine/src/index.js';
import type { HubOptions } from './api/options.js';

const asList: OptionMapping[2] = (config, key) => config.string(key).match(/[^\s,]+/g) ?? [];

/** The options that a server file can set. */
const HUB_SETTINGS: readonly OptionMapping[] = [
  ['hub:database', ['database'], asString],
  ['hub:databaseSchema', ['databaseSchema'], asString],
  ['hub:connections', ['connections'], asWholeNumber],
  ['hub:lockTimeout', ['lockTimeout'], asWholeNumber],
  ['hub:origins', ['origins'], asList],
  ['limits:requestBytes', ['limits', 'requestBytes'], asWholeNumber],
  ['limits:fileBytes', ['limits', 'fileBytes'], asWholeNumber],
  ['limits:transactions', ['limits', 'transactions'], asWholeNumber],
  ['limits:pageItems', ['limits', 'pageItems'], asWholeNumber],
  ['limits:pageBytes', ['limits', 'pageBytes'], asWholeNumber],
];

/**
 * Returns a copy of the options with those from a server's settings. Options that are not set keep
 * their values.
 */
export function configureHub<S extends Schema>(
  options: HubOptions<S>,
  config: Config,
): HubOptions<S> {
  return withSettings(options, config, 'server', HUB_SETTINGS);
}
