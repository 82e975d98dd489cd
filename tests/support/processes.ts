import { readdirSync, readFileSync } from 'node:fs';

interface Tab {
  run(code: (length: number) => void, length: number): Promise<unknown>;
}

const MARK_BYTES = 2 ** 27;

/** A process or thread may end at any moment, and then reads as empty. */
function statusOf(path: string, field: string) {
  try {
    const status = readFileSync(`/proc/${path}/status`, 'utf8');
    return new RegExp(`^${field}:\\s+(.*)`, 'm').exec(status)?.[1] ?? '';
  } catch {
    return '';
  }
}

function threadsOf(pid: number) {
  try {
    return readdirSync(`/proc/${pid}/task`).map((thread) => `${pid}/task/${thread}`);
  } catch {
    return [];
  }
}

function descendantsOf(root: number) {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((name) => ({ pid: Number(name), parent: Number(statusOf(name, 'PPid')) }));
  const family = [root];
  for (const member of family)
    family.push(...all.filter(({ parent }) => parent === member).map(({ pid }) => pid));
  return family;
}

/** No driver says which process has a tab. It is the one that grows when the tab fills an array. */
export async function processOf(tab: Tab, root: number) {
  const sizeOf = (pid: number) => 1024 * parseInt(statusOf(`${pid}`, 'RssAnon'));
  const before = descendantsOf(root).map((pid) => ({ pid, size: sizeOf(pid) }));
  await tab.run(
    (length) => void Object.assign(globalThis, { mark: new Uint8Array(length).fill(1) }),
    MARK_BYTES,
  );
  const grown = before.filter(({ pid, size }) => sizeOf(pid) - size > MARK_BYTES / 2);
  if (grown.length !== 1) throw new Error(`${grown.length} processes grew with the tab.`);
  return grown[0]!.pid;
}

/** The names of a process's threads that are running or waiting for a core. */
export const runningThreadsOf = (pid: number) =>
  threadsOf(pid)
    .filter((thread) => statusOf(thread, 'State').startsWith('R'))
    .map((thread) => statusOf(thread, 'Name'));
