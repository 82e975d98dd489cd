import { css } from 'lit';

/**
 * The public `--hf-*` properties are only read here and never set, so an app can set them on any
 * ancestor.
 */
export const theme = css`
  :host {
    --_accent: var(--hf-accent, light-dark(#0b5fc0, #82b8ff));
    --_surface: var(--hf-surface, light-dark(#ffffff, #181c22));
    --_text: var(--hf-text, light-dark(#1a2029, #e8ebf0));
    --_muted: var(--hf-muted, light-dark(#556070, #a3adbb));
    --_border: var(--hf-border, light-dark(#d9dee6, #353d49));
    --_danger: var(--hf-danger, light-dark(#b3231b, #ff9a90));
    --_radius: var(--hf-radius, 8px);
    --_outline: color-mix(in srgb, var(--_muted) 70%, var(--_surface));
    --_shade: color-mix(in srgb, var(--_text) 4%, var(--_surface));
    --_tint: color-mix(in srgb, var(--_accent) 10%, var(--_surface));
    --_target: 2.25rem;
    --_mono: ui-monospace, 'SF Mono', Menlo, Consolas, monospace;
    display: block;
    color: var(--_text);
    font-family: var(--hf-font, system-ui, sans-serif);
    font-size: 0.9375rem;
    line-height: 1.4;
    accent-color: var(--_accent);
  }
  /* Below 16 px, iOS zooms in on a focused field. */
  @media (pointer: coarse) {
    :host {
      --_target: 2.75rem;
      font-size: 1rem;
    }
  }
  :host([hidden]),
  [hidden] {
    display: none !important;
  }
  *,
  ::before,
  ::after {
    box-sizing: border-box;
  }
  :focus-visible,
  .button:has(:focus-visible) {
    outline: 2px solid var(--_accent);
    outline-offset: 2px;
  }
  :where(h2, p, ul, ol, dl, dd, pre, fieldset, legend) {
    min-inline-size: 0;
    margin: 0;
    padding: 0;
    border: 0;
    list-style: none;
  }
  h2 {
    font-size: 1em;
    font-weight: 600;
  }
  code,
  pre,
  .code {
    font-family: var(--_mono);
    font-size: 0.875em;
  }
  .muted {
    color: var(--_muted);
  }
  .small {
    font-size: 0.875em;
  }
  .visually-hidden {
    position: absolute;
    inline-size: 1px;
    block-size: 1px;
    overflow: hidden;
    clip-path: inset(50%);
    white-space: nowrap;
  }
  .stack {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    align-content: start;
    gap: 1rem;
  }
  .stack.tight {
    gap: 0.375rem;
  }
  .bar {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.5rem;
  }
  .grow {
    flex: 1;
    min-inline-size: 0;
  }
  .notice {
    --_tone: var(--_accent);
    padding: 0.625rem 0.875rem;
    border: 1px solid color-mix(in srgb, var(--_tone) 35%, var(--_surface));
    border-radius: var(--_radius);
    background: color-mix(in srgb, var(--_tone) 8%, var(--_surface));
    overflow-wrap: anywhere;
  }
  .notice.danger {
    --_tone: var(--_danger);
  }
`;

export const controls = css`
  :where(
    button,
    .button,
    input:not([type='checkbox'], [type='radio'], .visually-hidden),
    select,
    textarea
  ) {
    min-block-size: var(--_target);
    max-inline-size: 100%;
    margin: 0;
    padding: 0.375rem 0.625rem;
    border: 1px solid var(--_outline);
    border-radius: var(--_radius);
    background: var(--_surface);
    color: var(--_text);
    font: inherit;
  }
  :where(input:not([type='checkbox'], [type='radio']), select, textarea):focus-visible {
    outline-offset: -1px;
  }
  :where(input, select, textarea):disabled {
    border-color: var(--_border);
    background: var(--_shade);
    opacity: 1;
  }
  ::placeholder {
    color: var(--_muted);
  }
  [aria-invalid='true'] {
    border-color: var(--_danger);
    outline-color: var(--_danger);
  }
  textarea {
    resize: vertical;
  }
  button,
  .button {
    position: relative;
    display: inline-flex;
    align-items: center;
    justify-content: center;
    min-inline-size: var(--_target);
    padding-inline: 1rem;
    border-color: var(--_border);
    font-weight: 500;
    cursor: pointer;
    touch-action: manipulation;
  }
  button.primary {
    border-color: var(--_accent);
    background: var(--_accent);
    color: var(--_surface);
  }
  button.quiet {
    padding-inline: 0.625rem;
    border-color: transparent;
    background: none;
    color: var(--_accent);
  }
  @media (hover: hover) {
    :is(button, .button):hover {
      background-image: linear-gradient(#8882, #8882);
    }
  }
  button:is(:disabled, [aria-disabled='true']),
  .button:has(:disabled) {
    opacity: 0.55;
    cursor: default;
  }
  .check {
    display: flex;
    align-items: center;
    gap: 0.625rem;
    min-block-size: var(--_target);
  }
  input:is([type='checkbox'], [type='radio']) {
    flex: none;
    inline-size: 1.25rem;
    block-size: 1.25rem;
    margin: 0;
  }
  progress,
  meter {
    inline-size: 100%;
  }
`;
