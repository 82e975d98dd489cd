import { HoldfastError } from '../../engine/src/index.js';
import { choices } from '../../engine/src/internal.js';
import type { Config } from './config.js';
import { fold, invalid, type NodeType } from './settings.js';

/** The category whose keys are Holdfast's. All others are the app's. */
const CATEGORY = 'holdfast';

type Read = (config: Config, key: string) => unknown;

/** A setting as `group:key`, the option that it sets with the object that holds it, and its type. */
export type OptionRow = readonly [
  setting: string,
  option: readonly [name: string] | readonly [holder: string, name: string],
  read: Read,
];

export const text: Read = (config, key) => config.string(key);

export const flag: Read = (config, key) => config.boolean(key);

export const oneOf =
  (...values: string[]): Read =>
  (config, key) =>
    config.oneOf(key, values);

export const amount: Read = (config, key) => {
  if (fold(config.string(key).trim()) === 'infinity') return Infinity;
  const value = config.integer(key);
  if (value < 0) throw invalid({ ...config.origin(key), key }, `${key} cannot be negative.`);
  return value;
};

/** A copy of `options` with the settings of Holdfast's category. One that has no row is refused. */
export function withSettings<Options extends object>(
  options: Options,
  config: Config,
  type: NodeType,
  rows: readonly OptionRow[],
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
      const row = rows.find(([setting]) => fold(setting) === fold(`${group}:${name}`));
      if (!row) {
        const known = choices(rows.map(([setting]) => setting));
        throw invalid({ ...config.origin(key), key }, `${key} is no setting of Holdfast. ${known}`);
      }
      const [, [outer, inner], read] = row;
      const value = read(config, key);
      result[outer] = inner ? { ...(result[outer] as object), [inner]: value } : value;
    }
  }
  return Object.freeze(result) as Options;
}
