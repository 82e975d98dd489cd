import { html, type TemplateResult } from 'lit';

interface FileButton {
  readonly text: string;
  readonly accept?: string;
  readonly disabled?: boolean;
  readonly onFile: (file: File) => unknown;
}

/**
 * A button that opens a file picker. The native input is hidden, because its text cannot be
 * changed.
 */
export function fileButton({ text, accept, disabled, onFile }: FileButton): TemplateResult {
  const pick = ({ target }: Event): void => {
    const input = target as HTMLInputElement;
    const file = input.files?.[0];
    // Without this, choosing the same file again would fire no change event.
    input.value = '';
    if (file) onFile(file);
  };
  return html`<label class="button" part="button">
    ${text}
    <input
      class="visually-hidden"
      type="file"
      accept=${accept ?? ''}
      ?disabled=${disabled}
      @change=${pick}
    />
  </label>`;
}
