import { html, nothing, type TemplateResult } from 'lit';
import type { CsvImportOptions } from '../../../transfer/src/index.js';
import { ownValue } from '../base/any-database.js';
import { type Texts, texts } from '../base/texts.js';

interface Setting {
  readonly label: keyof Texts & `import${string}`;
  /** Each value with an example of it. The first is the likeliest. */
  readonly choices: () => readonly (readonly [string | number, string?])[];
}

const ENCODINGS = [
  ...[1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257].map((page) => `windows-${page}`),
  ...['shift_jis', 'gb18030', 'big5', 'euc-kr', 'macintosh', 'utf-8'],
];

/** The question to ask when a file is ambiguous, for each option that can resolve the ambiguity. */
const SETTINGS: Readonly<Record<string, Setting>> = {
  dateOrder: {
    label: 'importDateOrder',
    choices: () => [
      ['dmy', '31/12/2026'],
      ['mdy', '12/31/2026'],
      ['ymd', '2026/12/31'],
    ],
  },
  decimalSeparator: {
    label: 'importDecimalSeparator',
    choices: () => [
      ['.', '1,234.50'],
      [',', '1.234,50'],
    ],
  },
  firstYear: { label: 'importFirstYear', choices: () => [[1950], [1900], [2000]] },
  timeZone: {
    label: 'importTimeZone',
    choices: () => {
      const here = new Intl.DateTimeFormat().resolvedOptions().timeZone;
      return [...new Set([here, 'UTC', ...Intl.supportedValuesOf('timeZone')])].map((it) => [it]);
    },
  },
  encoding: { label: 'importEncoding', choices: () => ENCODINGS.map((name) => [name]) },
  headerLine: {
    label: 'importHeaderLine',
    choices: () => Array.from({ length: 20 }, (_, at) => [at + 1]),
  },
};

export const isSetting = (option: string | undefined): option is string =>
  ownValue(SETTINGS, option ?? '') !== undefined;

/** No choice is preselected, because a wrong guess would silently store wrong values. */
export function settingSelect(
  option: string,
  settings: CsvImportOptions,
  onChange: (settings: CsvImportOptions) => unknown,
): TemplateResult {
  const { label, choices } = SETTINGS[option]!;
  const all = choices();
  const current = settings[option as keyof CsvImportOptions];
  const change = ({ target }: Event): unknown =>
    onChange({ ...settings, [option]: all[(target as HTMLSelectElement).selectedIndex - 1]?.[0] });
  return html`<label class="stack tight">
    <span class="label">${texts[label] as string}</span>
    <select part="input" class=${current === undefined ? 'unsettled' : nothing} @change=${change}>
      <option hidden></option>
      ${all.map(([value, example]) => html`<option ?selected=${value === current}>${example ?? value}</option>`)}
    </select>
  </label>`;
}
