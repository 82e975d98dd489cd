import {
  css,
  type CSSResultGroup,
  html,
  nothing,
  type PropertyDeclarations,
  type TemplateResult,
} from 'lit';
import type { Collision, Resolution } from '../../../engine/src/index.js';
import type { AnyDatabase } from '../base/any-database.js';
import { define } from '../base/element.js';
import { byContent, byReference } from '../base/equality.js';
import { DIALOG_PARTS } from '../base/parts.js';
import { texts } from '../base/texts.js';
import { fieldStyles } from '../fields/field-styles.js';
import { type ChoiceHost, choiceStyles, CollisionChoices } from '../modal/collision-choices.js';
import { button, type DialogView, submitButton } from '../modal/modal-dialog.js';
import { QuestionDialog } from '../modal/question-dialog.js';
import { reviewStyles } from '../sync/review-styles.js';
import { SyncReview } from '../sync/sync-review.js';
import { Naming } from '../values/naming.js';
import './hf-prompt-dialog.js';
import type { HfPromptDialog } from './hf-prompt-dialog.js';

const styles = css`
  :host {
    --_dialog-width: 40rem;
  }
  hf-prompt-dialog {
    --_dialog-width: initial;
  }
`;

/**
 * `<hf-collision-dialog>`: shows base, mine and theirs for each collision, and asks which to keep.
 */
export class HfCollisionDialog extends QuestionDialog<CollisionChoices | SyncReview, Resolution[]> {
  static override styles: CSSResultGroup = [
    QuestionDialog.styles,
    fieldStyles,
    choiceStyles,
    reviewStyles,
    styles,
  ];
  static override properties: PropertyDeclarations = { db: byReference, labels: byContent };

  /** With it, values are shown by their column's type, and a third value can be entered. */
  declare db: AnyDatabase | undefined;
  /** Labels by column name. */
  declare labels: Readonly<Record<string, string>> | undefined;

  readonly #naming = new Naming(
    this,
    () => this.locale,
    () => this.subject?.references() ?? [],
  );

  /** Resolves to a choice for each collision, or to `undefined` if the user cancels. */
  async resolve(collisions: readonly Collision[]): Promise<Resolution[] | undefined> {
    if (collisions.length === 0) return [];
    return this.ask(new CollisionChoices(this.#asHost(), collisions));
  }

  /**
   * Shows the sync status of `db`, and lets the user resolve held transactions. Resolves when it is
   * closed.
   */
  async showSync(): Promise<void> {
    const review = new SyncReview(
      this.#asHost(),
      () => this.answer(undefined),
      (request, prompt) => this.find<HfPromptDialog>('hf-prompt-dialog')?.onPrompt(request, prompt),
    );
    await this.ask(review);
    review.stop();
  }

  protected override render(): TemplateResult {
    const prompts = html`<hf-prompt-dialog
      exportparts=${DIALOG_PARTS}
      .db=${this.db}
      .labels=${this.labels}
    ></hf-prompt-dialog>`;
    return html`${super.render()}${this.subject instanceof SyncReview ? prompts : nothing}`;
  }

  protected override get page(): object | undefined {
    return this.subject instanceof SyncReview ? this.subject.page : this.subject;
  }

  protected override dismiss(): void {
    if (this.subject instanceof SyncReview) this.subject.back();
    else super.dismiss();
  }

  protected override view(): DialogView {
    const subject = this.subject!;
    if (subject instanceof SyncReview) return subject.view();
    return {
      title: texts.collisionTitle,
      content: html`<p class="muted">${texts.collisionIntro}</p>
        ${subject.render()}`,
      actions: [button(texts.cancel, () => this.dismiss()), submitButton(texts.collisionApply)],
      onSubmit: () => {
        const resolutions = subject.resolutions();
        if (resolutions) this.answer(resolutions);
      },
    };
  }

  #asHost(): ChoiceHost {
    return { db: this.db, naming: this.#naming, requestUpdate: () => this.requestUpdate() };
  }
}

define('hf-collision-dialog', HfCollisionDialog);
