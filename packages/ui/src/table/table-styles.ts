import { css } from 'lit';

export const tableStyles = css`
  :host {
    --_row: var(--hf-row-height, calc(var(--_target) + 0.25rem));
    display: flex;
    flex-direction: column;
    gap: 0.625rem;
    block-size: 28rem;
    /* Whatever height an app gives it, the rows must not stretch it: all of them would be in view. */
    max-block-size: 200vh;
    min-inline-size: 0;
  }
  input[type='search'] {
    flex: 0 1 20rem;
    min-inline-size: 0;
  }
  .bar {
    flex-wrap: nowrap;
  }
  [role='status'] {
    flex: 1 0 auto;
    text-align: end;
  }
  .frame {
    position: relative;
    flex: 1;
    min-block-size: calc(3 * var(--_row));
  }
  [role='grid'] {
    position: absolute;
    inset: 0;
    overflow: auto;
    overflow-anchor: none;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
    /* A shadow at each side that has more columns. The covers scroll with the content. */
    background:
      linear-gradient(var(--_surface) 0 0) left / 1rem 100% no-repeat local,
      linear-gradient(var(--_surface) 0 0) right / 1rem 100% no-repeat local,
      linear-gradient(to right, #8885, transparent) left / 0.75rem 100% no-repeat,
      linear-gradient(to left, #8885, transparent) right / 0.75rem 100% no-repeat,
      var(--_surface);
    outline: none;
  }
  [role='grid']:focus-visible {
    border-color: var(--_accent);
  }
  [role='grid']:focus-visible .active {
    border-radius: 4px;
    outline: 2px solid var(--_accent);
    outline-offset: -2px;
  }
  [role='rowgroup'] {
    min-inline-size: var(--_width);
  }
  .head {
    position: sticky;
    inset-block-start: 0;
    z-index: 1;
    background: var(--_shade);
    color: var(--_muted);
    font-size: 0.875em;
    font-weight: 600;
    user-select: none;
  }
  .body {
    position: relative;
    overflow: clip;
  }
  [role='row'] {
    display: grid;
    grid-template-columns: var(--_columns);
    block-size: var(--_row);
    border-block-end: 1px solid var(--_border);
    line-height: calc(var(--_row) - 1px);
  }
  .body [role='row'] {
    position: absolute;
    inset-inline: 0;
    cursor: pointer;
  }
  @media (hover: hover) {
    .body [role='row']:hover {
      background: var(--_shade);
    }
  }
  .body [role='row'][aria-selected='true'] {
    background: var(--_tint);
  }
  [role='row'] > * {
    position: relative;
    padding-inline: 0.75rem;
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .numeric {
    font-variant-numeric: tabular-nums;
    text-align: end;
  }
  [aria-sort] {
    cursor: pointer;
  }
  [aria-sort$='ending'] {
    color: var(--_text);
  }
  [aria-sort$='ending']::after {
    content: '';
    display: inline-block;
    inline-size: 0.6em;
    block-size: 0.45em;
    margin-inline-start: 0.35em;
    background: var(--_accent);
    clip-path: polygon(50% 0, 100% 100%, 0 100%);
    vertical-align: 0.1em;
    forced-color-adjust: none;
  }
  [aria-sort='descending']::after {
    rotate: 180deg;
  }
  .waiting > ::before {
    content: '';
    position: absolute;
    inset: 38% 35% 38% 0.75rem;
    border-radius: 1rem;
    background: var(--_shade);
  }
  .nothing {
    position: absolute;
    inset: var(--_row) 0 0;
    display: grid;
    place-content: center;
    pointer-events: none;
  }
`;
