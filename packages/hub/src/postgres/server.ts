import type { PoolClient } from 'pg';
import { HoldfastError } from '../../../engine/src/index.js';
import { optionalPeer } from './optional-peer.js';
import { type Cell, type Connection, Pipeline, type Postgres } from './postgres.js';

/**
 * Each set of updated columns makes a different statement, so the number of prepared statements
 * needs a limit.
 */
const MAX_PREPARED = 500;

export interface ServerOptions {
  readonly connections: number;
  readonly timeout: number;
  readonly onError: (error: unknown) => void;
}

/** A PostgreSQL server, through a pool of `pg` connections. */
export async function connectToServer(url: string, options: ServerOptions): Promise<Postgres> {
  const { default: pg } = await optionalPeer('pg', import('pg'));
  if (!new pg.Client({ pipeline: true }).pipeline) {
    throw new HoldfastError('UNSUPPORTED', 'The hub needs pg 8.23 or later. Run: npm update pg');
  }
  const pool = new pg.Pool({
    connectionString: url,
    max: options.connections,
    connectionTimeoutMillis: options.timeout,
    fallback_application_name: 'holdfast-hub',
    keepAlive: true,
    pipeline: true,
  });
  // An error event without a listener would end the process. A busy client's error can be ignored
  // here, because its statements fail too.
  pool.on('error', options.onError);
  pool.on('connect', (client) => client.on('error', () => {}));

  const names = new Map<string, string>();
  const nameOf = (text: string): string | undefined => {
    if (!names.has(text) && names.size < MAX_PREPARED) names.set(text, `holdfast_${names.size}`);
    return names.get(text);
  };
  const connectionOf = (client: PoolClient): Connection => ({
    async cells(text, values) {
      batchWrites(client);
      const query = { text, values: [...values], name: nameOf(text), rowMode: 'array' } as const;
      return (await client.query<Cell[]>(query)).rows;
    },
    objects: async (text, values) => (await client.query(text, [...values])).rows,
  });

  return {
    isEmbedded: false,
    async transaction(mode, body) {
      const client = await pool.connect();
      const sql = new Pipeline(connectionOf(client));
      try {
        sql.send(`BEGIN ${mode}`);
        const result = await body(sql);
        // After a failed statement COMMIT rolls back, and `drain` throws that statement's error.
        sql.send('COMMIT');
        await sql.drain();
        return result;
      } catch (thrown) {
        sql.send('ROLLBACK');
        await sql.drain().catch(() => {});
        throw thrown;
      } finally {
        client.release(sql.failed);
      }
    },
    runOutsideTransaction: (text) => pool.query(text),
    close: () => pool.end(),
  };
}

/** Statements that are sent without a wait between them go in one packet, and wake the server once. */
function batchWrites({ connection: { stream } }: PoolClient): void {
  if (stream.writableCorked > 0) return;
  stream.cork();
  process.nextTick(() => stream.uncork());
}
