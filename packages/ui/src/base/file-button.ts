import { html, type TemplateResult } from 'lit';

interface FileButton {
  readonly text: string;
  readonly accept?: string;
  readonly disabled?: boolean;
  readonly onFile: (file: File) => unknown;
}

/** The native file input cannot be given a text of ours. */
export function fileButton({ text, accept, disabled, onFile }: FileButton): TemplateResult {
  const pick = ({ target }: Event): void => {
    const input = target as HTMLInputElement;
    const file = input.files?.[0];
    // Otherwise the same file, chosen again, is no change.
    input.value = '';
    if (file) onFile(file);
  };
  return html`<label class="button" part="button">
    ${text}
    <input
      class="unseen"
      type="file"
      accept=${accept ?? ''}
      ?disabled=${disabled}
      @change=${pick}
    />
  </label>`;
}
