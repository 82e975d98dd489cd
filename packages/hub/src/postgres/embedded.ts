import { setImmediate } from 'node:timers/promises';
import type { EmbeddedDatabase } from '../api/options.js';
import { lockFolder } from './folder-lock.js';
import { optionalPeer } from './optional-peer.js';
import { type Cell, Pipeline, type Postgres } from './postgres.js';

export const IN_MEMORY = 'memory://';

/** Opens a PGlite that the hub owns, in a folder or in memory. */
export async function openEmbedded(location: string): Promise<Postgres> {
  const { PGlite } = await optionalPeer('@electric-sql/pglite', import('@electric-sql/pglite'));
  const unlock = location === IN_MEMORY ? undefined : await lockFolder(location);
  try {
    const pglite = await PGlite.create(unlock ? `${location}/data` : location);
    return embedded(pglite, async () => {
      await pglite.close();
      await unlock?.();
    });
  } catch (thrown) {
    await unlock?.();
    throw thrown;
  }
}

/** Wraps a PGlite. It has one connection, and runs one transaction at a time. */
export function embedded(pglite: EmbeddedDatabase, close = async () => {}): Postgres {
  return {
    isEmbedded: true,
    async transaction(mode, body) {
      // PGlite never waits for I/O. Yielding here lets other requests be read, so that their pushes
      // can share this transaction.
      await setImmediate();
      return pglite.transaction(async (tx) => {
        const sql = new Pipeline({
          cells: async (text, values) =>
            (await tx.query<Cell[]>(text, [...values], { rowMode: 'array' })).rows,
          objects: async (text, values) =>
            (await tx.query<Record<string, unknown>>(text, [...values])).rows,
        });
        sql.send(`SET TRANSACTION ${mode}`);
        const result = await body(sql);
        await sql.drain();
        return result;
      });
    },
    runOutsideTransaction: (text) => pglite.exec(text),
    close,
  };
}
