import { HoldfastError } from '../../engine/src/index.js';
import { choices } from '../../engine/src/internal.js';
import type { Config } from './config.js';
import { configError, fold, type NodeType } from './settings.js';

/** The category of Holdfast's own settings. All other categories belong to the app. */
const CATEGORY = 'holdfast';

type Reader = (config: Config, key: string) => unknown;

/** Maps a setting, named as `group:key`, to the path of an option. `read` converts its value. */
export type OptionMapping = readonly [
  setting: string,
  option: readonly [name: string] | readonly [parent: string, name: string],
  read: Reader,
];

export const asString: Reader = (config, key) => config.string(key);

export const asBoolean: Reader = (config, key) => config.boolean(key);

export const asOneOf =
  (...values: string[]): Reader =>
  (config, key) =>
    config.oneOf(key, values);

/** Takes a whole number from 0, or the word "Infinity". */
export const asWholeNumber: Reader = (config, key) => {
  if (fold(config.string(key).trim()) === 'infinity') return Infinity;
  const value = config.integer(key);
  if (value < 0) throw configError({ ...config.origin(key), key }, `${key} cannot be negative.`);
  return value;
};

/**
 * Returns a copy of `options` with the settings in Holdfast's category. A setting that is not in
 * `mappings` is refused.
 */
export function withSettings<Options extends object>(
  options: Options,
  config: Config,
  type: NodeType,
  mappings: readonly OptionMapping[],
): Options {
  if (typeof config?.groups !== 'function') {
    throw new HoldfastError('MISUSE', 'This needs the result of loadConfig(). Did you await it?');
  }
  if (config.type !== type) {
    throw new HoldfastError(
      'INVALID_CONFIG',
      `These options come from a ${type} file, not from a ${config.type} file.`,
    );
  }
  const result: Record<string, unknown> = { ...(options as object) };
  for (const group of config.groups(CATEGORY)) {
    for (const name of config.keys(CATEGORY, group)) {
      const key = `${CATEGORY}:${group}:${name}`;
      const mapping = mappings.find(([setting]) => fold(setting) === fold(`${group}:${name}`));
      if (!mapping) {
        const known = choices(mappings.map(([setting]) => setting));
        throw configError(
          { ...config.origin(key), key },
          `${key} is no setting of Holdfast. ${known}`,
        );
      }
      const [, [outer, inner], read] = mapping;
      const value = read(config, key);
      result[outer] = inner ? { ...(result[outer] as object), [inner]: value } : value;
    }
  }
  return Object.freeze(result) as Options;
}
