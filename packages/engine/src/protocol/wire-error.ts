import { copy } from '../data/copy.js';
import type { ErrorCode } from '../errors/error-codes.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';

/** A thrown value as plain data. Structured cloning alone drops an error's name and fields. */
export type WireError =
  | { readonly value: unknown }
  | {
      readonly name: string;
      readonly message: string;
      readonly stack: string | undefined;
      readonly fields: Record<string, unknown>;
      readonly cause: WireError | undefined;
    };

const LONGEST_CAUSE_CHAIN = 8;
const builtIn = [TypeError, RangeError, ReferenceError, SyntaxError, URIError];

export function toWire(thrown: unknown, depth = 0): WireError {
  if (!(thrown instanceof Error)) return { value: copyOrDescribe(thrown) };
  const { name, message, stack, cause } = thrown;
  const fields = Object.entries(thrown)
    .filter(([field]) => field !== 'cause' && field !== 'name')
    .map(([field, value]): [string, unknown] => [field, copyOrDescribe(value)]);
  const hasCause = cause !== undefined && depth < LONGEST_CAUSE_CHAIN;
  return {
    name,
    message,
    stack,
    fields: Object.fromEntries(fields),
    cause: hasCause ? toWire(cause, depth + 1) : undefined,
  };
}

export function fromWire(wire: WireError): unknown {
  if ('value' in wire) return wire.value;
  const { name, message, stack, fields } = wire;
  const options = wire.cause ? { cause: fromWire(wire.cause) } : {};
  const error: Error =
    name === 'HoldfastError'
      ? new HoldfastError(fields.code as ErrorCode, message, options)
      : new (builtIn.find((type) => type.name === name) ?? Error)(message, options);
  if (error.name !== name) error.name = name;
  return Object.assign(error, fields, { stack });
}

function copyOrDescribe(value: unknown): unknown {
  try {
    return copy(value, 'A thrown value');
  } catch {
    return show(value);
  }
}
