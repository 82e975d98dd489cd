import type { Plugin } from 'vite';

/** Ways to break the first promise, to see that the browser tests notice. Set MUTANT to one of them. */
const mutants: Record<string, { file: string; find: string; put: string }> = {
  'no-epoch-check': {
    file: 'idb-store.ts',
    find: 'claims.put({ ends: epoch }, WRITER);',
    put: '',
  },
  'early-acknowledgement': {
    file: 'journal/journal.ts',
    find: '=> this.#write(commits, also),',
    put: '=> Promise.resolve(void setTimeout(() => this.#write(commits, also).catch(() => {}), 50)),',
  },
};

export function mutant(name: string | undefined): Plugin | undefined {
  if (!name) return undefined;
  const change = mutants[name];
  if (!change) throw new Error(`MUTANT is one of: ${Object.keys(mutants).join(', ')}.`);
  return {
    name: 'mutant',
    enforce: 'pre',
    transform(code, id) {
      if (!id.endsWith(change.file)) return undefined;
      if (!code.includes(change.find)) throw new Error(`${change.file} has no line to mutate.`);
      return code.replace(change.find, change.put);
    },
  };
}
