import type { ErrorCode } from '../errors/error-codes.js';
import { checkOptions } from '../errors/known-options.js';
import { fieldsOfInstance, hasClass } from './instance-fields.js';

/**
 * Checks the names of the options, and returns a snapshot of them as a plain object. The values are
 * not copied, because they may be handlers, signals or stores.
 */
export function readOptions<Options extends object>(
  given: Options,
  known: readonly string[],
  code: ErrorCode,
  owner: string,
): Options {
  let options: object = given;
  if (Object.prototype.toString.call(given) === '[object Object]') {
    const isInstance = hasClass(given);
    const fields = fieldsOfInstance(given, { names: new Set(known), getters: 'settable' });
    const read: Record<string, unknown> = {
      ...(!isInstance && given),
      ...Object.fromEntries(fields.map(({ name, value }) => [name, value])),
    };
    for (const name of known.filter((it) => !Object.hasOwn(read, it))) {
      const method: unknown = Reflect.get(given, name);
      if (typeof method === 'function') read[name] = method.bind(given);
    }
    // An instance with no readable field is passed on unchanged, so that `checkOptions` refuses it.
    if (!isInstance || Object.keys(read).length > 0) options = read;
  }
  checkOptions(options, known, code, owner);
  return options as Options;
}
