import { identityOf, keyFrom } from '../../../engine/src/internal.js';
import { isByKey, type KeyedEdit } from '../../../sync/src/internal.js';
import type { ScopeLog } from '../log/scope-log.js';
import { SCOPE } from '../postgres/names.js';
import type { ParsedCheck } from './read-checker.js';

/** It doubles with each further loss, so that it becomes long enough for a slow device. */
const FIRST_LENGTH_MS = 2000;
const MAX_LENGTH_MS = 30_000;
const MAX_WAIT_MS = 500;
/** A device that has read more records than this reserves their tables. */
const MAX_RESERVED_RECORDS = 50;

/** A device's place in the line. Times are by the database's clock. */
interface Reservation {
  readonly device: string;
  /** The tables and records that no device behind it may change. */
  readonly reads: readonly string[];
  readonly expires: number;
  /** When the device was told to pull with nobody in its way. */
  readonly granted?: number;
}

/** The work that a device has not got through. */
export interface Claim {
  readonly device: string;
  readonly losses: number;
  /** Whether the device has more transactions than it has sent. */
  readonly more: boolean;
}

/**
 * The line of devices that keep finding their reads changed. While a device is in it, the pushes that
 * would change those reads wait behind it, so it has time to pull, run its calls and push. The line is
 * stored in PostgreSQL, so that all hubs respect it. It only makes sync fair: no result depends on it.
 */
export class Reservations {
  readonly #log: ScopeLog;
  readonly #stored: string;
  /** By device, in the order of the line. */
  readonly #line: Map<string, Reservation>;

  /** The caller must hold the scope's lock. */
  static async load(log: ScopeLog): Promise<Reservations> {
    const text = `SELECT line FROM ${log.own.reservations} WHERE ${SCOPE} = $1`;
    const [found] = await log.sql.rows<[string]>(text, [log.scope]);
    return new Reservations(log, found?.[0] ?? '[]');
  }

  private constructor(log: ScopeLog, stored: string) {
    this.#log = log;
    this.#stored = stored;
    const current = (JSON.parse(stored) as Reservation[]).filter(
      (it) => it.expires > log.state.now,
    );
    this.#line = new Map(current.map((it) => [it.device, it]));
  }

  /** How long a device has to wait before it asks again to make these edits, if it must wait. */
  waitFor(device: string, edits: readonly KeyedEdit[]): number | undefined {
    if (this.#line.size === 0) return undefined;
    const writes = new Set(edits.flatMap(({ table, key }) => [table.name, identityOf(table, key)]));
    let ahead = 0;
    for (const other of this.#line.values()) {
      if (other.device === device) break;
      if (other.reads.some((it) => writes.has(it))) ahead += 1;
    }
    return ahead === 0 ? undefined : Math.min(15 + 10 * ahead, MAX_WAIT_MS);
  }

  /** Keeps the place of a device that has to wait. `stale` is empty if its reads still hold. */
  keepPlace(claim: Claim, stale: readonly ParsedCheck[]): void {
    const { device } = claim;
    const expires = this.#log.state.now + MAX_WAIT_MS + lengthOf(claim);
    this.#line.set(device, { device, reads: readsOf(stale, claim), expires });
  }

  /** One loss is ordinary for a device that has been offline, and earns no reservation. */
  noteLoss(claim: Claim, stale: readonly ParsedCheck[]): void {
    const { device, losses } = claim;
    const own = this.#line.get(device);
    if (!own && losses === 0) return;
    const { now } = this.#log.state;
    const time =
      own?.granted === undefined ? { granted: now, expires: now + lengthOf(claim) } : own;
    this.#line.set(device, { ...time, device, reads: readsOf(stale, claim) });
  }

  /**
   * A device that has more to send keeps its reservation, up to the longest length. If it has none, it
   * gets one on the whole tables that it has read: it must pull between its batches, and a change to
   * such a table would make it run all its remaining calls again each time.
   */
  noteProgress(claim: Claim, checks: readonly ParsedCheck[]): void {
    const { device, more } = claim;
    const { now } = this.#log.state;
    const own = this.#line.get(device);
    const { granted = now } = own ?? {};
    const reads =
      own?.granted === undefined
        ? readsOf(
            checks.filter(({ kind }) => kind === 'table'),
            claim,
          )
        : own.reads;
    const expires = Math.min(now + lengthOf(claim), granted + MAX_LENGTH_MS);
    if (more && reads.length > 0) this.#line.set(device, { device, reads, granted, expires });
    else this.#line.delete(device);
  }

  save(): void {
    const line = JSON.stringify([...this.#line.values()]);
    if (line === this.#stored) return;
    this.#log.sql.send(
      `INSERT INTO ${this.#log.own.reservations} VALUES ($1, $2)
       ON CONFLICT (${SCOPE}) DO UPDATE SET line = excluded.line`,
      [this.#log.scope, line],
    );
  }
}

const lengthOf = ({ losses }: Claim): number =>
  Math.min(FIRST_LENGTH_MS * 2 ** Math.max(losses - 1, 0), MAX_LENGTH_MS);

/** The transactions that are yet to be sent will probably read other records of the same tables. */
function readsOf(checks: readonly ParsedCheck[], { more }: Claim): string[] {
  const byTable = more || checks.length > MAX_RESERVED_RECORDS;
  const reads = checks.flatMap((check) => {
    if (check.kind === 'unverifiable') return [];
    const isRecord = !byTable && check.kind === 'values' && isByKey(check);
    return isRecord ? identityOf(check.table, keyFrom(check.values)) : check.table.name;
  });
  return [...new Set(reads)];
}
