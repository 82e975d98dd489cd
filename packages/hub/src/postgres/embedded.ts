import { setImmediate } from 'node:timers/promises';
import type { EmbeddedDatabase } from '../api/options.js';
import { lockFolder } from './folder-lock.js';
import { optionalPeer } from './optional-peer.js';
import { type Cell, Pipeline, type Postgres } from './postgres.js';

export const IN_MEMORY = 'memory://';

/** A PGlite of the hub's own, in a folder or in memory. */
export async function openEmbedded(place: string): Promise<Postgres> {
  const { PGlite } = await optionalPeer('@electric-sql/pglite', import('@electric-sql/pglite'));
  const unlock = place === IN_MEMORY ? undefined : await lockFolder(place);
  try {
    const pglite = await PGlite.create(unlock ? `${place}/data` : place);
    return embedded(pglite, async () => {
      await pglite.close();
      await unlock?.();
    });
  } catch (thrown) {
    await unlock?.();
    throw thrown;
  }
}

/** PGlite has one connection, and lets transactions take turns on it. */
export function embedded(pglite: EmbeddedDatabase, close = async () => {}): Postgres {
  return {
    isEmbedded: true,
    async transaction(mode, body) {
      // It never waits for I/O, so this is when other requests are read and can join a push.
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
        await sql.settle();
        return result;
      });
    },
    alone: (text) => pglite.exec(text),
    close,
  };
}
