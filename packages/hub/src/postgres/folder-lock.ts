import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { HoldfastError } from '../../../engine/src/index.js';

const CLAIM = /^hub-(\d+)\.lock$/;

/** This process's own claims, which its id cannot tell from those of a dead one that had the id. */
const held = new Set<string>();

/**
 * Keeps a second hub out of a PGlite folder, which it would corrupt. Each claims first and looks
 * afterwards, so two that start at once cannot both get in. Returns the function that lets go.
 */
export async function lockFolder(path: string): Promise<() => Promise<void>> {
  const folder = resolve(path);
  const inUse = (pid: number): HoldfastError =>
    new HoldfastError(
      'LOCKED',
      `The hub of process ${pid} has ${folder} open. Stop it, or use a PostgreSQL server, which many hubs can share.`,
    );
  if (held.has(folder)) throw inUse(process.pid);
  held.add(folder);
  const claim = join(folder, `hub-${process.pid}.lock`);
  const unlock = (): Promise<void> => rm(claim, { force: true }).finally(() => held.delete(folder));
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(claim, '');
    for (const name of await readdir(folder)) {
      const pid = Number(CLAIM.exec(name)?.[1]);
      if (!pid || pid === process.pid) continue;
      if (isRunning(pid)) throw inUse(pid);
      await rm(join(folder, name), { force: true });
    }
    return unlock;
  } catch (thrown) {
    await unlock().catch(() => {});
    throw thrown;
  }
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === 'EPERM';
  }
}
