import { LitElement } from 'lit';
import { onNewTexts } from './texts.js';

/** An element that renders again when the texts or a `lang` attribute of the document change. */
export class LocalizedElement extends LitElement {
  #stopListening: (() => void) | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    const render = (): void => this.requestUpdate();
    const languages = new MutationObserver(render);
    languages.observe(this.ownerDocument, { subtree: true, attributeFilter: ['lang'] });
    const stopTexts = onNewTexts(render);
    this.#stopListening = () => {
      languages.disconnect();
      stopTexts();
    };
    render();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#stopListening?.();
  }

  /** @internal The nearest `lang`, or `undefined` for the browser's. */
  protected get locale(): string | undefined {
    try {
      return Intl.getCanonicalLocales(languageOf(this) || [])[0];
    } catch {
      return undefined;
    }
  }

  /** @internal */
  protected emit(type: string, detail?: unknown): void {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  }

  /** @internal */
  protected find<Found extends Element = HTMLElement>(selector: string): Found | null {
    return this.renderRoot?.querySelector<Found>(selector) ?? null;
  }
}

/**
 * A piece of another element. It has no shadow root, so it shares the outer element's styles, parts
 * and form.
 */
export class InnerElement extends LocalizedElement {
  protected override createRenderRoot(): HTMLElement {
    return this;
  }
}

/**
 * Waits until all inner elements have rendered. Each renders after the element around it, and has
 * nothing to focus until then.
 */
export async function innerUpdates(root: ParentNode): Promise<void> {
  const pending = [...root.querySelectorAll('*')].flatMap((it) =>
    it instanceof InnerElement && it.isUpdatePending ? it.updateComplete : [],
  );
  if (pending.length === 0) return;
  await Promise.allSettled(pending);
  await innerUpdates(root);
}

function languageOf(element: Element): string | null {
  const marked = element.closest('[lang]');
  if (marked) return marked.getAttribute('lang');
  const root = element.getRootNode();
  return root instanceof ShadowRoot ? languageOf(root.host) : null;
}

/** Does nothing on a server, or if another copy of the library came first. */
export function define(name: string, element: CustomElementConstructor): void {
  if (typeof customElements === 'undefined' || customElements.get(name)) return;
  customElements.define(name, element);
}
