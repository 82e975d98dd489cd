import { html, nothing, svg, type TemplateResult } from 'lit';
import type { Asset, Reading } from '../data/schema.js';
import { percentBetween, ticksAround } from './chart-scale.js';
import { formatDay, formatMoment, formatNumber } from './formats.js';

export const isOverLimit = ({ value }: Reading, { limit }: Asset): boolean =>
  limit !== null && value > limit;

/** A line chart of one or more readings, oldest first. Percentages let it fit any width. */
export function readingChart(readings: readonly Reading[], asset: Asset): TemplateResult {
  const { limit, unit } = asset;
  const [first, last] = [readings[0]!, readings.at(-1)!];
  const ticks = ticksAround([...readings.map(({ value }) => value), limit ?? last.value]);
  const x = percentBetween(first.takenAt.getTime(), last.takenAt.getTime());
  const y = percentBetween(ticks.at(-1)!, ticks[0]!);
  const points = readings.map(({ takenAt, value }) => `${x(takenAt.getTime())},${y(value)}`);

  const rule = (value: number, kind: string): TemplateResult =>
    svg`<line class=${kind} x2="100%" y1="${y(value)}%" y2="${y(value)}%" />`;
  const tick = (value: number): TemplateResult =>
    svg`${rule(value, 'grid')}
      <text x="-10" y="${y(value)}%" dy="4" text-anchor="end">${formatNumber(value)}</text>`;
  const limitLine = (value: number): TemplateResult =>
    svg`${rule(value, 'limit')}
      <text class="limit" x="4" y="${y(value)}%" dy="-7">Limit ${formatNumber(value, unit)}</text>`;
  const dot = (reading: Reading): TemplateResult =>
    svg`<circle class=${isOverLimit(reading, asset) ? 'over' : ''} r="3.5"
      cx="${x(reading.takenAt.getTime())}%" cy="${y(reading.value)}%">
      <title>${formatMoment(reading.takenAt)}: ${formatNumber(reading.value, unit)}</title>
    </circle>`;
  const summary = `Chart of ${readings.length} readings, from ${formatNumber(first.value, unit)} to ${formatNumber(last.value, unit)}`;

  return html`<div class="chart">
    <svg role="img" aria-label=${summary}>
      ${ticks.map(tick)} ${limit === null ? nothing : limitLine(limit)}
      <svg viewBox="0 0 100 100" preserveAspectRatio="none">
        <polygon
          points="${x(first.takenAt.getTime())},100 ${points.join(' ')} ${x(last.takenAt.getTime())},100"
        />
        <polyline points=${points.join(' ')} />
      </svg>
      ${readings.map(dot)}
      <text y="100%" dy="22">${formatDay(first.takenAt)}</text>
      <text x="100%" y="100%" dy="22" text-anchor="end">${formatDay(last.takenAt)}</text>
    </svg>
  </div>`;
}
