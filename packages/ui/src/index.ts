import type { ImportResult } from '../../transfer/src/index.js';
import type { Fields } from './base/any-database.js';
import { HfCollisionDialog, HfImportDialog, HfPromptDialog } from './dialogs/public-dialogs.js';
import { HfForm } from './form/hf-form.js';
import { HfStatus } from './hf-status.js';
import { HfInspector } from './inspector/hf-inspector.js';
import { HfTable } from './table/hf-table.js';

export type { AnyDatabase } from './base/any-database.js';
export { setTexts, type Texts } from './base/texts.js';
export { CallController } from './controllers/call-controller.js';
export { DraftController, type DraftTarget } from './controllers/draft-controller.js';
export { LiveController } from './controllers/live-controller.js';
export type { PromptRequest } from './dialogs/prompt-question.js';
export type { TableColumn } from './table/columns.js';
export {
  HfCollisionDialog,
  HfForm,
  HfImportDialog,
  HfInspector,
  HfPromptDialog,
  HfStatus,
  HfTable,
};

/** The event of `hf-selected` and `hf-saved`. The type argument is not checked. */
export type RecordEvent<Row = Fields> = CustomEvent<{ readonly record: Row }>;

declare global {
  interface HTMLElementTagNameMap {
    'hf-collision-dialog': HfCollisionDialog;
    'hf-form': HfForm;
    'hf-import-dialog': HfImportDialog;
    'hf-inspector': HfInspector;
    'hf-prompt-dialog': HfPromptDialog;
    'hf-status': HfStatus;
    'hf-table': HfTable;
  }

  interface HTMLElementEventMap {
    'hf-cancelled': CustomEvent<null>;
    'hf-imported': CustomEvent<ImportResult>;
    'hf-saved': RecordEvent;
    'hf-selected': RecordEvent;
  }
}
