import {
  type CSSResultGroup,
  nothing,
  type PropertyDeclarations,
  type PropertyValues,
  type TemplateResult,
} from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { html, literal, type StaticValue } from 'lit/static-html.js';
import type { AnyDatabase } from '../base/any-database.js';
import { define, LocalizedElement } from '../base/element.js';
import { byReference } from '../base/equality.js';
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

/**
 * A panel with `keepsState` stays in the DOM while it is hidden, so that the user's work in it is
 * kept. The others are removed, and so cost nothing.
 */
const PANELS: Record<PanelName, { tag: StaticValue; keepsState: boolean }> = {
  tables: { tag: literal`hf-inspector-tables`, keepsState: true },
  sql: { tag: literal`hf-inspector-sql`, keepsState: true },
  transactions: { tag: literal`hf-inspector-transactions`, keepsState: false },
  locks: { tag: literal`hf-inspector-locks`, keepsState: false },
  commits: { tag: literal`hf-inspector-commits`, keepsState: true },
  history: { tag: literal`hf-inspector-history`, keepsState: false },
  tabs: { tag: literal`hf-inspector-tabs`, keepsState: false },
  slowQueries: { tag: literal`hf-inspector-slow-queries`, keepsState: false },
  storage: { tag: literal`hf-inspector-storage`, keepsState: false },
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
    // Events of the inspector's tables and forms must not reach the listeners that the app has for
    // its own.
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
    const { tag, keepsState } = PANELS[name];
    const hidden = name !== this.#current;
    if (hidden && !(keepsState && this.#visited.has(name))) return nothing;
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
