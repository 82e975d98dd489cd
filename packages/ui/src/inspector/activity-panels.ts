import { html, nothing, type TemplateResult } from 'lit';
import { styleMap } from 'lit/directives/style-map.js';
import type { Activity, BlockInfo, ContextInfo, LockInfo } from '../../../engine/src/index.js';
import { define } from '../base/element.js';
import { alertOf } from '../base/errors.js';
import { plainTable } from '../base/plain-table.js';
import { texts } from '../base/texts.js';
import { LiveController } from '../controllers/live-controller.js';
import { showId } from '../values/show-value.js';
import { action, emptyMessage, Panel, shortTab, userAndTab } from './panel.js';

const LOCKS_AT_A_TIME = 100;
const DEEPEST_INDENT = 12;

/** A panel that shows a part of what the engine is doing now. */
abstract class ActivityPanel extends Panel {
  readonly #activity = new LiveController<Activity>(this, () => this.db.monitor.activity);

  protected abstract show(activity: Activity): unknown;

  protected override render(): unknown {
    const { value, error } = this.#activity;
    return [alertOf(error), value ? this.show(value) : nothing];
  }
}

class TransactionsPanel extends ActivityPanel {
  protected override show({ transactions, waits }: Activity): unknown {
    if (transactions.length === 0) return emptyMessage(texts.transactionsEmpty);
    return transactions.map(({ context, since, changes, blocks, trace }) => {
      const blockers = waits.find(({ waiter }) => waiter.id === context.id)?.waitsFor;
      return html`<section class="card stack tight" part="transaction">
        <h2>${context.name}</h2>
        <p class="muted small">
          ${userAndTab(context)} · ${this.formats.moment(since)} ·
          ${texts.changes(changes, this.formats.number(changes))}
        </p>
        <ol class="blocks" aria-label=${texts.transactionsBlocks}>
          ${blocks.map(blockLine)}
        </ol>
        ${blockers ? html`<p class="notice">${texts.waitsFor}: ${names(blockers)}</p>` : nothing}
        <details ?hidden=${!trace}>
          <summary>${texts.transactionsTrace}</summary>
          <pre>${trace}</pre>
        </details>
      </section>`;
    });
  }
}

function blockLine(
  { kind, label, transactionLevel, undone }: BlockInfo,
  at: number,
): TemplateResult {
  return html`<li class="bar" style=${styleMap({ '--_depth': Math.min(at, DEEPEST_INDENT) })}>
    <code class="chip">${kind}</code> ${label}
    <span class="muted small">${texts.transactionsLevel(transactionLevel)}</span>
    ${undone ? html`<span class="problem">${texts.transactionsUndone}</span>` : nothing}
  </li>`;
}

class LocksPanel extends ActivityPanel {
  #shown = LOCKS_AT_A_TIME;

  protected override show({ locks, waits }: Activity): unknown {
    const waiting = waits.map((wait) => [
      names([wait.waiter]),
      names(wait.waitsFor),
      target(wait),
      wait.mode,
      this.formats.moment(wait.waiter.since),
    ]);
    const held = locks
      .slice(0, this.#shown)
      .map((lock) => [
        names([lock.holder]),
        target(lock),
        lock.mode,
        this.formats.moment(lock.holder.since),
      ]);
    const shared = [texts.locksTarget, texts.locksMode, texts.locksSince];
    const more = (): void => {
      this.#shown += LOCKS_AT_A_TIME;
      this.requestUpdate();
    };
    return html`<h2>${texts.locksWaits}</h2>
      ${
        waits.length > 0
          ? plainTable(texts.locksWaits, [texts.locksWaiter, texts.waitsFor, ...shared], waiting)
          : emptyMessage(texts.locksWaitsEmpty)
      }
      <h2>${texts.locks}</h2>
      ${
        locks.length > 0
          ? plainTable(texts.locks, [texts.locksHolder, ...shared], held)
          : emptyMessage(texts.locksEmpty)
      }
      ${locks.length > held.length ? action(texts.showMore, more) : nothing}`;
  }
}

class TabsPanel extends ActivityPanel {
  protected override show({ tabs }: Activity): unknown {
    const rows = tabs.map(({ tab, user, leader }) => [
      html`<code title=${tab}>${shortTab(tab)}</code>`,
      user,
      leader ? html`<span class="chip">${texts.leader}</span>` : texts.follower,
    ]);
    return plainTable(texts.tabs, [texts.tab, texts.tabsUser, texts.tabsRole], rows);
  }
}

function names(contexts: readonly ContextInfo[]): TemplateResult[] {
  return contexts.map(
    (it) =>
      html`<span class="context">${it.name} <span class="muted">${userAndTab(it)}</span></span>`,
  );
}

function target({ kind, table, id }: Pick<LockInfo, 'kind' | 'table' | 'id'>): TemplateResult {
  return html`<span class="context">
    ${table} <span class="muted">${kind}</span> <code>${showId(id)}</code>
  </span>`;
}

define('hf-inspector-transactions', TransactionsPanel);
define('hf-inspector-locks', LocksPanel);
define('hf-inspector-tabs', TabsPanel);
