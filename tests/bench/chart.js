import { shown } from './figures.js';

const [WIDTH, LABELS, ROW, BAR_SPACE] = [440, 110, 17, 270];

/** One panel of bars for each piece of work, on a scale of its own. A bar that is cut off ends in an arrow. */
export function chartOf(medians, contenders) {
  const height = 40 + contenders.length * ROW;
  const panels = Object.entries(medians).map(([work, times], at) => {
    const values = contenders.map((name) => times[name]);
    const scale = Math.min(Math.max(...values), values.toSorted((a, b) => a - b)[1] * 12);
    const bars = contenders.map((name, row) => {
      const length = Math.max(1, Math.min(1, times[name] / scale) * BAR_SPACE);
      const y = 24 + row * ROW;
      const tip = times[name] > scale ? 7 : 0;
      return `<text x="${LABELS - 8}" y="${y + 10}" text-anchor="end">${name}</text>
<path d="M${LABELS} ${y}h${(length - tip).toFixed(1)}l${tip} 6l${-tip} 6H${LABELS}z" fill="${row === 0 ? '#0b6b57' : '#aab2b8'}"/>
<text x="${(LABELS + length + 5).toFixed(1)}" y="${y + 10}">${shown(times[name])}</text>`;
    });
    return `<g transform="translate(${10 + (at % 2) * WIDTH} ${34 + (at >> 1) * height})"><text y="14" font-weight="600">${work}</text>\n${bars.join('\n')}</g>`;
  });
  const size = `width="${WIDTH * 2 + 20}" height="${34 + Math.ceil(panels.length / 2) * height}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="system-ui, sans-serif" font-size="12" fill="#1d2429">
<rect ${size} fill="#fff"/>
<text x="10" y="20">Milliseconds; shorter is better. A bar that ends in an arrow is cut off.</text>
${panels.join('\n')}
</svg>\n`;
}
