export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

export const shown = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/** The median, and half the range as a share of it. */
export function withSpread(values) {
  if (!values) return '';
  const spread = (Math.max(...values) - Math.min(...values)) / 2 / median(values);
  return values.length > 1
    ? `${shown(median(values))} ±${Math.round(spread * 100)}%`
    : shown(values[0]);
}

export function table(rows) {
  const [head, ...body] = rows.map((cells) => `| ${cells.join(' | ')} |`);
  return [head, `|${' --- |'.repeat(rows[0].length)}`, ...body, ''].join('\n');
}
