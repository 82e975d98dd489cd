import { css, type CSSResultGroup, html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { innerUpdates, LocalizedElement } from '../base/element.js';
import { controls, theme } from '../base/theme.js';

const styles = css`
  :host {
    display: contents;
  }
  dialog {
    inline-size: var(--_dialog-width, 28rem);
    max-inline-size: calc(100vw - 2rem);
    max-block-size: calc(100dvh - 3rem);
    padding: 0;
    border: 1px solid var(--_border);
    border-radius: calc(var(--_radius) * 1.5);
    background: var(--_surface);
    color: inherit;
    box-shadow: 0 16px 48px #0005;
  }
  dialog[open],
  form {
    display: flex;
    flex-direction: column;
    min-block-size: 0;
  }
  dialog::backdrop {
    background: #0a0e1499;
  }
  h2 {
    padding: 1.25rem 1.25rem 0.5rem;
    font-size: 1.125rem;
    white-space: pre-line;
    overflow-wrap: anywhere;
  }
  .content {
    padding: 0.25rem 1.25rem;
    overflow: auto;
  }
  footer {
    justify-content: end;
    padding: 1rem 1.25rem 1.25rem;
  }
  /* A sheet at the bottom, within reach of a thumb. */
  @media (max-width: 30rem) {
    dialog {
      inline-size: 100vw;
      max-inline-size: none;
      margin-block-end: 0;
      padding-block-end: env(safe-area-inset-bottom);
      border-width: 1px 0 0;
      border-end-start-radius: 0;
      border-end-end-radius: 0;
    }
    footer button {
      flex: auto;
    }
  }
`;

export interface DialogView {
  readonly title: string;
  readonly content: unknown;
  readonly actions: unknown;
  /** It is called when the user presses Enter in a field or clicks a submit button. */
  readonly onSubmit?: () => unknown;
}

/** A native modal dialog, which is open for as long as its subclass has a view. */
export abstract class ModalDialog extends LocalizedElement {
  static override styles: CSSResultGroup = [theme, controls, styles];

  protected abstract get subject(): object | undefined;
  protected abstract view(): DialogView;
  /** The user has pressed Escape. */
  protected abstract dismiss(): void;

  #shown: object | undefined;

  /** Whenever this becomes another object, the dialog is reopened and takes the focus again. */
  protected get page(): object | undefined {
    return this.subject;
  }

  protected override render(): TemplateResult {
    const view = this.subject && this.view();
    const submit = (event: Event): void => {
      event.preventDefault();
      view?.onSubmit?.();
    };
    const form =
      view &&
      html`<form novalidate @submit=${submit}>
        <h2 id="title" part="title">${view.title}</h2>
        <div class="content stack">${view.content}</div>
        <footer class="bar" part="actions">${view.actions}</footer>
      </form>`;
    return html`<dialog
      part="dialog"
      aria-labelledby="title"
      @cancel=${this.#onCancel}
      @close=${() => this.requestUpdate()}
    >
      ${keyed(this.page, form ?? nothing)}
    </dialog>`;
  }

  protected override updated(): void {
    const dialog = this.find<HTMLDialogElement>('dialog')!;
    const page = this.isConnected ? this.page : undefined;
    if (page !== this.#shown) dialog.close();
    this.#shown = page;
    if (page && !dialog.open) void this.#open(dialog);
  }

  async #open(dialog: HTMLDialogElement): Promise<void> {
    await innerUpdates(dialog);
    if (!this.#shown || !this.isConnected || dialog.open) return;
    dialog.showModal();
    // By default, a browser would focus the content if it is long enough to scroll.
    (this.find('[autofocus]') ?? this.find('input, select, textarea, button'))?.focus();
  }

  #onCancel(event: Event): void {
    // A file input has an event of the same name, which bubbles.
    if (event.target !== event.currentTarget) return;
    event.preventDefault();
    this.dismiss();
    this.requestUpdate();
  }
}

export function button(text: string, onClick: () => unknown): TemplateResult {
  return html`<button type="button" part="button" @click=${onClick}>${text}</button>`;
}

export function submitButton(
  text: string,
  { disabled = false, autofocus = false } = {},
): TemplateResult {
  return html`<button
    class="primary"
    part="button primary"
    ?disabled=${disabled}
    ?autofocus=${autofocus}
  >
    ${text}
  </button>`;
}
