import {
  type CSSResultGroup,
  nothing,
  type PropertyDeclarations,
  type PropertyValues,
  type TemplateResult,
} from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { html, literal, type StaticValue } from 'lit/static-html.js';
import { byReference } from '../base/alike.js';
import type { AnyDatabase } from '../base/any-database.js';
import { define, LocalizedElement } from '../base/element.js';
import { plainTableStyles } from '../base/plain-table.js';
import { texts } from '../base/texts.js';
import { controls, theme } from '../base/theme.js';
import '../dialogs/hf-prompt-dialog.js';
import { fieldStyles } from '../fields/field-styles.js';
import './activity-panels.js';
import './commits-panel.js';
import './history-panel.js';
import { inspectorStyles } from './inspector-styles.js';
import './slow-queries-panel.js';
import './sql-panel.js';
import './storage-panel.js';
import './tables-panel.js';

type PanelName =
  | 'tables'
  | 'sql'
  | 'transactions'
  | 'locks'
  | 'commits'
  | 'history'
  | 'tabs'
  | 'slowQueries'
  | 'storage';

/** A panel that `stays` has something of the user's to keep. The others cost nothing while out of sight. */
const PANELS: Record<PanelName, { tag: StaticValue; stays: boolean }> = {
  tables: { tag: literal`hf-inspector-tables`, stays: true },
  sql: { tag: literal`hf-inspector-sql`, stays: true },
  transactions: { tag: literal`hf-inspector-transactions`, stays: false },
  locks: { tag: literal`hf-inspector-locks`, stays: false },
  commits: { tag: literal`hf-inspector-commits`, stays: true },
  history: { tag: literal`hf-inspector-history`, stays: false },
  tabs: { tag: literal`hf-inspector-tabs`, stays: false },
  slowQueries: { tag: literal`hf-inspector-slow-queries`, stays: false },
  storage: { tag: literal`hf-inspector-storage`, stays: false },
};

const NAMES = Object.keys(PANELS) as PanelName[];

/** `<hf-inspector>`: a look inside any app's database, for its developers. It can read and change all data. */
export class HfInspector extends LocalizedElement {
  static override styles: CSSResultGroup = [
    theme,
    controls,
    fieldStyles,
    plainTableStyles,
    inspectorStyles,
  ];
  static override properties: PropertyDeclarations = { db: byReference, panel: {} };

  declare db: AnyDatabase | undefined;
  /** The panel in view. `'tables'` unless given. */
  declare panel: PanelName | undefined;

  readonly #visited = new Set<PanelName>();

  constructor() {
    super();
    // The app's own listeners are for the app's own tables and forms.
    for (const type of ['hf-selected', 'hf-saved', 'hf-cancelled']) {
      this.addEventListener(type, (event) => event.stopPropagation());
    }
  }

  protected override willUpdate(changed: PropertyValues<this>): void {
    if (changed.has('db')) this.#visited.clear();
    this.#visited.add(this.#current);
  }

  protected override render(): TemplateResult {
    return html`
      <div role="tablist" part="tabs" aria-label=${texts.inspector} @keydown=${this.#onKey}>
        ${NAMES.map((name) => this.#tab(name))}
      </div>
      <div id="panel" role="tabpanel" part="panel" tabindex="0" aria-labelledby=${this.#current}>
        ${
          this.db
            ? keyed(
                this.db,
                NAMES.map((name) => this.#panel(name)),
              )
            : nothing
        }
      </div>
    `;
  }

  get #current(): PanelName {
    return NAMES.find((name) => name === this.panel) ?? 'tables';
  }

  #tab(name: PanelName): TemplateResult {
    const selected = name === this.#current;
    return html`<button
      id=${name}
      role="tab"
      part=${selected ? 'tab selected' : 'tab'}
      tabindex=${selected ? 0 : -1}
      aria-controls="panel"
      aria-selected=${selected}
      @click=${() => (this.panel = name)}
    >
      ${texts[name]}
    </button>`;
  }

  #panel(name: PanelName): unknown {
    const { tag, stays } = PANELS[name];
    const hidden = name !== this.#current;
    if (hidden && !(stays && this.#visited.has(name))) return nothing;
    return html`<${tag} class="stack" .db=${this.db} ?hidden=${hidden}></${tag}>`;
  }

  #onKey(event: KeyboardEvent): void {
    const at = NAMES.indexOf(this.#current);
    const right = getComputedStyle(this).direction === 'rtl' ? -1 : 1;
    const to = { ArrowRight: at + right, ArrowLeft: at - right, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    this.panel = NAMES.at(to % NAMES.length);
    this.find(`#${this.panel}`)?.focus();
  }
}

define('hf-inspector', HfInspector);
