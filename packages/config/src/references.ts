import { dependencyOrder, findCycle } from '../../engine/src/internal.js';
import { configError, fold, isKey, type Setting } from './settings.js';

/** References can double a value at each step, so sizes are checked before any text is joined. */
export const MAX_VALUE_LENGTH = 65_536;
export const MAX_TOTAL_LENGTH = 4 * 1024 * 1024;

const MAX_CYCLE_SHOWN = 8;
/** Matches an escaped `$${`, or a `${` with the text up to its closing brace. */
const REFERENCE = /(\$\$\{|\$\{[^{}]*\}?)/;

type Part = string | Setting;

/** The settings, by folded key, with each `${category:group:key}` replaced by its value. */
export function resolveReferences(settings: ReadonlyMap<string, Setting>): Map<string, Setting> {
  const parts = new Map([...settings.values()].map((it) => [it, partsOf(it, settings)]));
  const referredTo = (setting: Setting): Setting[] =>
    parts.get(setting)!.filter((part) => typeof part !== 'string');

  const cycle = findCycle(settings.values(), referredTo);
  if (cycle) {
    const keys = cycle.slice(0, MAX_CYCLE_SHOWN).map(({ key }) => key);
    if (cycle.length > keys.length) keys.push('…');
    throw configError(cycle[0]!, `References go in a cycle: ${[...keys, keys[0]].join(' -> ')}.`);
  }

  const values = new Map<Setting, string>();
  let total = 0;
  for (const setting of dependencyOrder(settings.values(), referredTo)) {
    const texts = parts.get(setting)!.map((it) => (typeof it === 'string' ? it : values.get(it)!));
    const length = texts.reduce((sum, text) => sum + text.length, 0);
    total += length;
    if (length > MAX_VALUE_LENGTH || total > MAX_TOTAL_LENGTH) {
      const [limit, scope] =
        length > MAX_VALUE_LENGTH
          ? [MAX_VALUE_LENGTH, 'a value']
          : [MAX_TOTAL_LENGTH, 'all values'];
      const problem = `${setting.key} passes the limit of ${limit.toLocaleString('en')} characters in ${scope}.`;
      throw configError(setting, problem, { limit });
    }
    values.set(setting, texts.join(''));
  }
  return new Map([...settings].map(([id, it]) => [id, { ...it, value: values.get(it)! }]));
}

function partsOf(setting: Setting, settings: ReadonlyMap<string, Setting>): Part[] {
  return setting.value.split(REFERENCE).map((piece, at) => {
    if (at % 2 === 0) return piece;
    if (piece === '$${') return '${';
    const key = piece.slice(2, -1).trim();
    if (!piece.endsWith('}') || !isKey(key)) {
      throw configError(
        setting,
        `${setting.key} has a broken reference. Write \${category:group:key}, or $\${ for the text \${.`,
      );
    }
    const target = settings.get(fold(key));
    if (!target) throw configError(setting, `${setting.key} refers to ${key}, which is not set.`);
    return target;
  });
}
