import { html, type TemplateResult } from 'lit';
import { byReference } from '../base/alike.js';
import type { AnyDatabase } from '../base/any-database.js';
import { define, LocalizedElement } from '../base/element.js';

/** `<hf-inspector>`: a look inside any app's database. */
export class HfInspector extends LocalizedElement {
  static override properties = { db: byReference };

  declare db: AnyDatabase | undefined;

  protected override render(): TemplateResult {
    return html`<hf-table
      .db=${this.db}
      .table=${Object.keys(this.db?.schema.tables ?? {})[0]}
    ></hf-table>`;
  }
}

define('hf-inspector', HfInspector);
