import type { LitElement } from 'lit';
import type { Collision, Resolution } from '../../../engine/src/index.js';
import type { AnyDatabase } from '../base/any-database.js';
import { HfCollisionDialog as CollisionDialog } from './hf-collision-dialog.js';
import { HfImportDialog as ImportDialog } from './hf-import-dialog.js';
import { HfPromptDialog as PromptDialog } from './hf-prompt-dialog.js';

// These are the public types of the dialogs. Exporting the classes would also make their base
// classes public.

interface Dialog extends LitElement {
  /** With it, values are shown and entered by their column's type. */
  db: AnyDatabase | undefined;
  /** Labels by column name. */
  labels: Readonly<Record<string, string>> | undefined;
}

/**
 * `<hf-collision-dialog>`: shows base, mine and theirs for each collision, and asks which to keep.
 */
export interface HfCollisionDialog extends Dialog {
  /** Resolves to a choice for each collision, or to `undefined` if the user cancels. */
  resolve(collisions: readonly Collision[]): Promise<Resolution[] | undefined>;
  /**
   * Shows the sync status of `db`, and lets the user resolve held transactions. Resolves when it is
   * closed.
   */
  showSync(): Promise<void>;
}
export const HfCollisionDialog: new () => HfCollisionDialog = CollisionDialog;

/** `<hf-import-dialog>`: imports a CSV file, with a preview, column mapping, progress and the rejected rows. */
export interface HfImportDialog extends Dialog {
  table: string | undefined;
  /** Opens the dialog, with this file or to choose one. */
  show(file?: File): void;
}
export const HfImportDialog: new () => HfImportDialog = ImportDialog;

/** `<hf-prompt-dialog>`: answers the prompts of procedures. Pass its `onPrompt` to `db.with()`. */
export interface HfPromptDialog extends Dialog {
  /** Resolves to the answer, or to `undefined` if the user cancels or the signal aborts. It is bound. */
  readonly onPrompt: (
    request: unknown,
    prompt?: { readonly signal?: AbortSignal },
  ) => Promise<unknown>;
}
export const HfPromptDialog: new () => HfPromptDialog = PromptDialog;
