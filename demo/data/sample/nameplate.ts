/** A drawing that stands in for a photo. `tag` goes into markup, so it must not come from a user. */
export function nameplate(tag: string): File {
  const screws = [62, 338].flatMap((x) =>
    [72, 228].map((y) => `<circle cx="${x}" cy="${y}" r="7"/>`),
  );
  const drawing = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 300" width="800" height="600">
    <rect width="400" height="300" fill="#2f5d73"/>
    <rect x="40" y="50" width="320" height="200" rx="12" fill="#d5dade"/>
    <g fill="#8a949c">${screws.join('')}</g>
    <g fill="#263238" font-family="monospace" text-anchor="middle">
      <text x="200" y="145" font-size="56" font-weight="bold">${tag}</text>
      <text x="200" y="190" font-size="19">400 V · 50 Hz · IP55</text>
    </g>
  </svg>`;
  return new File([drawing], `Nameplate ${tag}.svg`, { type: 'image/svg+xml' });
}
