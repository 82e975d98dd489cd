import { html, type TemplateResult } from 'lit';

const PATHS = {
  orders: 'M9 3h6v4H9zM9 5H5v16h14V5h-4M9 14l2 2 4-4',
  sites: 'M3 21V10l6 3v-3l6 3V4h5v17zM8 17h1m4 0h1',
  stock: 'M12 3l8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9',
  search: 'M4 11a7 7 0 1 0 14 0 7 7 0 1 0-14 0m12 5 5 5',
  data: 'M4 6c0-4 16-4 16 0s-16 4-16 0v12c0 4 16 4 16 0V6M4 12c0 4 16 4 16 0',
  add: 'M12 5v14M5 12h14',
  remove: 'M7 7l10 10M17 7 7 17',
  back: 'm14 6-6 6 6 6',
  expand: 'm6 9 6 6 6-6',
  check: 'm5 12.5 4.5 4.5L19 7.5',
  camera: 'M3 7h4l2-3h6l2 3h4v13H3zM8.5 13a3.5 3.5 0 1 0 7 0 3.5 3.5 0 1 0-7 0',
};

export const icon = (name: keyof typeof PATHS): TemplateResult =>
  html`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;

export const removeButton = (what: string, remove: () => unknown): TemplateResult =>
  html`<button class="plain" aria-label="Remove ${what}" @click=${remove}>
    ${icon('remove')}
  </button>`;
