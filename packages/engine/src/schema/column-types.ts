import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { show } from '../errors/wording.js';
import { Column, type OnDelete } from './column.js';
import type { FileInfo, Json, ValueType } from './value-type.js';

function column<Value>(type: ValueType): Column<Value> {
  return new Column({ type, nullable: false, checks: [] });
}

function checkedOptions<Options extends object>(
  kind: string,
  options: Options,
  ...names: string[]
): Options {
  checkOptions(options, names, 'INVALID_SCHEMA', `t.${kind}()`);
  return options;
}

/** One spelling for each language tag, so that `'TR'` and `'tr'` make the same schema. */
function canonicalLocale(locale: unknown): string {
  try {
    if (typeof locale === 'string') return Intl.getCanonicalLocales(locale)[0]!;
  } catch {
    // The error below says what is wanted.
  }
  const message = `t.text() takes a language tag such as 'tr' or 'de-CH' as its locale, not ${show(locale)}.`;
  throw new HoldfastError('INVALID_SCHEMA', message);
}

/** The column types. A column is mandatory unless it is made `.nullable()`. */
export const t = {
  /**
   * A string. With `caseInsensitive`, filters, order and unique keys ignore case in any script.
   * `locale` names the text's language, whose rules then decide how case is folded and words are found.
   */
  text: (options: { caseInsensitive?: boolean; locale?: string } = {}): Column<string> => {
    const { caseInsensitive, locale } = checkedOptions(
      'text',
      options,
      'caseInsensitive',
      'locale',
    );
    return column({
      kind: 'text',
      caseInsensitive: caseInsensitive || undefined,
      ...(locale !== undefined && { locale: canonicalLocale(locale) }),
    });
  },

  /** A whole number that JavaScript holds exactly. */
  integer: (): Column<number> => column({ kind: 'integer' }),

  /** A whole number of 64 bits. */
  bigint: (): Column<bigint> => column({ kind: 'bigint' }),

  /** A finite floating-point number. */
  real: (): Column<number> => column({ kind: 'real' }),

  /** An exact decimal, as a string. `scale` fixes the digits after the point; nothing is rounded. */
  decimal: (options: { scale?: number } = {}): Column<string> =>
    column({ kind: 'decimal', scale: checkedOptions('decimal', options, 'scale').scale }),

  /** `true` or `false`. */
  boolean: (): Column<boolean> => column({ kind: 'boolean' }),

  /** A calendar day with no time zone, as `'2026-12-31'`. */
  date: (): Column<string> => column({ kind: 'date' }),

  /** An instant, as a `Date`. */
  datetime: (): Column<Date> => column({ kind: 'datetime' }),

  /** One of a fixed list of strings. */
  enum: <const Value extends string>(values: readonly Value[]): Column<Value> =>
    column({ kind: 'enum', values }),

  /** Any JSON data. The type argument is not verified: add a `check` to enforce it. */
  json: <Value = Exclude<Json, null>>(): Column<NoInfer<Value>> => column({ kind: 'json' }),

  /** An array of one simple type, of any length or of exactly `length`. */
  array: <Value>(
    element: Column<Value>,
    options: { length?: number } = {},
  ): Column<readonly Value[]> => {
    const spec = element instanceof Column ? element.spec : undefined;
    if (!spec?.type || spec.nullable || spec.checks.length > 0 || spec.default !== undefined) {
      throw new HoldfastError(
        'INVALID_SCHEMA',
        't.array() takes a bare type such as t.integer(). Put nullable, default and check on the array.',
      );
    }
    const { length } = checkedOptions('array', options, 'length');
    return column({ kind: 'array', element: spec.type, length });
  },

  /** Binary data, kept in the record. Use `file` for anything large. */
  bytes: (): Column<Uint8Array> => column({ kind: 'bytes' }),

  /** A file, kept outside the record. Write a `Blob` or `File`; load it with `readFile`. */
  file: (): Column<FileInfo> => column({ kind: 'file' }),

  /** The key of a record in `table`. `onDelete` is `'restrict'` unless given. */
  ref: <const Target extends string>(
    table: Target,
    options: { onDelete?: OnDelete } = {},
  ): Column<string | number, false, Target> =>
    new Column({
      reference: {
        table,
        onDelete: checkedOptions('ref', options, 'onDelete').onDelete ?? 'restrict',
      },
      nullable: false,
      checks: [],
    }),
};
