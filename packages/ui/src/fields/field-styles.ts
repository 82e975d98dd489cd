import { css } from 'lit';

export const fieldStyles = css`
  .fields {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(min(100%, 15rem), 1fr));
    align-items: start;
    gap: 1rem;
  }
  hf-field,
  hf-reference {
    position: relative;
    display: block;
    min-inline-size: 0;
  }
  hf-field:has(> .wide) {
    grid-column: 1 / -1;
  }
  hf-field:has(> .check) {
    align-self: end;
  }
  .label {
    font-size: 0.875em;
    font-weight: 600;
  }
  legend.label {
    margin-block-end: 0.375rem;
  }
  .needed::after {
    content: ' *' / '';
    color: var(--_danger);
  }
  .control {
    inline-size: 100%;
  }
  textarea.control {
    field-sizing: content;
    min-block-size: 4.5rem;
    max-block-size: 20rem;
  }
  .problem {
    color: var(--_danger);
    font-size: 0.875em;
    overflow-wrap: anywhere;
  }
  .wraps {
    overflow-wrap: anywhere;
  }
  [role='listbox'] {
    max-block-size: 14.5rem;
    margin-block-start: 0.25rem;
    padding: 0.25rem;
    overflow: auto;
  }
  .choices {
    position: absolute;
    inset-inline: 0;
    z-index: 2;
    margin-block-start: 0.25rem;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
    background: var(--_surface);
    box-shadow: 0 8px 24px #0003;
  }
  .choices p,
  [role='option'] {
    align-content: center;
    min-block-size: var(--_target);
    padding: 0.25rem 0.5rem;
    border-radius: calc(var(--_radius) / 2);
    overflow-wrap: anywhere;
  }
  [role='option'] {
    cursor: pointer;
  }
  [role='option']:hover {
    background: var(--_shade);
  }
  [role='option'][aria-selected='true'] {
    background: var(--_tint);
    outline: 1px solid var(--_accent);
    outline-offset: -1px;
  }
  [role='combobox'] {
    padding-inline-end: 2rem;
    text-overflow: ellipsis;
  }
  .chevron {
    position: absolute;
    inset-block-start: calc(var(--_target) / 2 - 0.35rem);
    inset-inline-end: 0.75rem;
    inline-size: 0.45rem;
    block-size: 0.45rem;
    border: solid;
    border-width: 0 2px 2px 0;
    rotate: 45deg;
    pointer-events: none;
  }
`;
