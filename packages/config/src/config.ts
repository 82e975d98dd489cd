import { HoldfastError } from '../../engine/src/index.js';
import { show } from '../../engine/src/internal.js';
import { configError, fold, isKey, type NodeType, type Place, type Setting } from './settings.js';

/**
 * Reads a setting. A wrong value throws `INVALID_CONFIG`, and so does a missing setting unless a
 * fallback is given.
 */
interface Getter<Value> {
  (key: string): Value;
  <Default>(key: string, fallback: Default): Value | Default;
}

/** The settings of a client or server. A key is `category:group:key`, in any letter case. */
export interface Config {
  /** Whether the settings are for a client or a server. */
  readonly type: NodeType;
  /** The setting's text, with references resolved. */
  readonly string: Getter<string>;
  /** A finite number, with a point for its fraction. */
  readonly number: Getter<number>;
  /** A whole number, without separators for thousands. */
  readonly integer: Getter<number>;
  /** `true`, `yes`, `on` or `1`; `false`, `no`, `off` or `0`. */
  readonly boolean: Getter<boolean>;
  /** The member of `values` that the setting equals, in any letter case. */
  oneOf<const Value extends string>(key: string, values: readonly Value[]): Value;
  oneOf<const Value extends string, const Default>(
    key: string,
    values: readonly Value[],
    fallback: Default,
  ): Value | Default;
  /** Whether a setting is set, if only to empty text. */
  has(key: string): boolean;
  /** The file and line that a setting comes from: `{}` for an override, `undefined` if it is not set. */
  origin(key: string): Place | undefined;
  /** The names of the categories, as they were first spelt. */
  categories(): string[];
  /** The names of a category's groups; none if there is no such category. */
  groups(category: string): string[];
  /** The names of a group's keys; none if there is no such group. */
  keys(category: string, group: string): string[];
}

/** The merged contents of the files and overrides, with references resolved. */
export interface LoadedSettings {
  readonly type: NodeType;
  readonly files: readonly string[];
  /** Every category, `category:group` and `category:group:key`, as it was spelt. */
  readonly paths: readonly string[];
  /** The settings by their case-folded keys. */
  readonly settings: ReadonlyMap<string, Setting>;
  /**
   * Whether any file was encrypted. Errors then show no values at all, because a reference can copy
   * a secret into any setting.
   */
  readonly secret: boolean;
}

const BOOLEAN_WORDS = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

function numberOf(text: string): number | undefined {
  const isNumber = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim());
  return isNumber && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/**
 * `5000.0` is accepted, because programs write integers that way. `30.000` is refused, because many
 * people mean thirty thousand by it.
 */
function integerOf(text: string): number | undefined {
  return /^[+-]?\d+(\.00?)?$/.test(text.trim()) && Number.isSafeInteger(Number(text))
    ? Number(text)
    : undefined;
}

export function configOf({ type, files, paths, settings, secret }: LoadedSettings): Config {
  const find = (key: string): Setting | undefined => {
    if (isKey(key)) return settings.get(fold(key));
    throw new HoldfastError('MISUSE', `A setting is named category:group:key, not ${show(key)}.`);
  };
  const getter =
    <Value>(expected: string, read: (text: string) => Value | undefined): Getter<Value> =>
    (key: string, ...fallback: unknown[]) => {
      const setting = find(key);
      if (!setting && fallback.length > 0) return fallback[0] as Value;
      if (!setting)
        throw configError({ file: files[0], key }, `${key} is not set. It must be ${expected}.`);
      const value = read(setting.value);
      if (value !== undefined) return value;
      const found = secret ? '' : `, not ${show(setting.value)}`;
      throw configError(setting, `${setting.key} must be ${expected}${found}.`);
    };
  const namesUnder = nameLister(paths);

  return Object.freeze({
    type,
    string: getter('text', (text) => text),
    number: getter('a number such as 2.5', numberOf),
    integer: getter('a whole number in plain digits', integerOf),
    boolean: getter('true or false', (text) => BOOLEAN_WORDS.get(fold(text.trim()))),
    oneOf: <Value extends string>(key: string, values: readonly Value[], ...rest: unknown[]) => {
      checkNames(values, 'oneOf() takes a key and an array of strings');
      return getter(
        `one of ${values.join(', ')}`,
        (text) =>
          values.find((it) => it === text) ?? values.find((it) => fold(it) === fold(text.trim())),
      )(key, ...(rest as [Value]));
    },
    has: (key: string) => find(key) !== undefined,
    origin: (key: string) => {
      const setting = find(key);
      return (
        setting && (setting.file === undefined ? {} : { file: setting.file, line: setting.line })
      );
    },
    categories: () => namesUnder(),
    groups: (category: string) => namesUnder(category),
    keys: (category: string, group: string) => namesUnder(category, group),
  });
}

function checkNames(names: unknown, usage: string): void {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return;
  throw new HoldfastError('MISUSE', `${usage}, not ${show(names)}.`);
}

/**
 * Returns a function that lists the names below a path, in the order and spelling of their first
 * occurrence.
 */
function nameLister(paths: readonly string[]): (...parent: string[]) => string[] {
  const idOf = (names: readonly string[]): string => names.map((name) => `${fold(name)}:`).join('');
  const children = new Map<string, Map<string, string>>();
  for (const path of paths) {
    path.split(':').forEach((name, depth, names) => {
      const parent = idOf(names.slice(0, depth));
      const known = children.get(parent) ?? new Map<string, string>();
      if (!known.has(fold(name))) children.set(parent, known.set(fold(name), name));
    });
  }
  return (...parent) => {
    checkNames(parent, 'groups() takes a category, and keys() a category and a group');
    return [...(children.get(idOf(parent))?.values() ?? [])];
  };
}
