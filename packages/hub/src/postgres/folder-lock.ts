import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { HoldfastError } from '../../../engine/src/index.js';

const LOCK_FILE = /^hub-(\d+)\.lock$/;

/**
 * The folders that this process has locked. A lock file cannot show that, because a dead process
 * may have had the same id.
 */
const lockedFolders = new Set<string>();

/**
 * Keeps a second hub out of a PGlite folder, which it would corrupt. Each hub writes its lock file
 * before it looks for others, so two that start at once cannot both succeed. Returns the function
 * that unlocks the folder.
 */
export async function lockFolder(path: string): Promise<() => Promise<void>> {
  const folder = resolve(path);
  const inUse = (pid: number): HoldfastError =>
    new HoldfastError(
      'LOCKED',
      `The hub of process ${pid} has ${folder} open. Stop it, or use a PostgreSQL server, which many hubs can share.`,
    );
  if (lockedFolders.has(folder)) throw inUse(process.pid);
  lockedFolders.add(folder);
  const lockFile = join(folder, `hub-${process.pid}.lock`);
  const unlock = (): Promise<void> =>
    rm(lockFile, { force: true }).finally(() => lockedFolders.delete(folder));
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(lockFile, '');
    for (const name of await readdir(folder)) {
      const pid = Number(LOCK_FILE.exec(name)?.[1]);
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
    // Signal 0 only tests whether the process exists.
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === 'EPERM';
  }
}
