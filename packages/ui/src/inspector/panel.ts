import { html, type TemplateResult } from 'lit';
import type { ContextInfo, Database } from '../../../engine/src/index.js';
import { InnerElement } from '../base/element.js';
import { byReference } from '../base/equality.js';
import { DIALOG_PARTS } from '../base/parts.js';
import { texts } from '../base/texts.js';
import { type Formats, formatsOf } from '../values/formats.js';

/** One page of the inspector. It is recreated when the inspector gets another database. */
export class Panel extends InnerElement {
  static override properties = { db: byReference };

  declare db: Database;

  protected get formats(): Formats {
    return formatsOf(this.locale);
  }

  protected confirmation(): TemplateResult {
    return html`<hf-prompt-dialog exportparts=${DIALOG_PARTS}></hf-prompt-dialog>`;
  }

  /** Asks in the dialog that `confirmation` has rendered. */
  protected async confirm(message: string, label: string): Promise<boolean> {
    const choices = [{ value: true, label }];
    const dialog = this.querySelector('hf-prompt-dialog')!;
    return (await dialog.onPrompt({ message, choices })) === true;
  }
}

/** Shows the end of a tab's id, because time-ordered ids have the same beginning. */
export const shortTab = (tab: string): string => tab.slice(-6);

export function userAndTab({ user, tab }: Pick<ContextInfo, 'user' | 'tab'>): string {
  return `${user ?? texts.tab} (${shortTab(tab)})`;
}

export const emptyMessage = (text: string): TemplateResult =>
  html`<p class="empty-message muted">${text}</p>`;

export function action(text: string, onClick: () => unknown, busy = false): TemplateResult {
  // A button that is disabled outright would lose the focus.
  const click = (): unknown => busy || onClick();
  return html`<button type="button" part="button" aria-disabled=${busy} @click=${click}>
    ${text}
  </button>`;
}
