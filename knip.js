import { entries } from './scripts/entries.js';

export default {
  entry: [
    ...Object.values(entries).map(({ source }) => source),
    // These are started by their path: as a process, from a page, as a worker or by the compiler.
    'packages/hub/testing/{crashing-hub,hub-main}.ts',
    'tests/**/{page,worker}.ts',
    'tests/bench/sync-*.js',
    'tests/bench/growth/measure.js',
    'tests/bench/site/**/*.js',
    'tests/compat/examples/givens.ts',
    'tests/{docs/given,fixtures/*-1,package/example,types}/*.{js,ts}',
  ],
  // A type that an exported one is made of has to be exported too, or declarations could not name it.
  ignoreExportsUsedInFile: { interface: true, type: true },
  // The manual's examples need the first. The others are in the benchmark's own package.json.
  ignoreDependencies: ['@types/react', 'dexie', 'peer-sql.js', '@journeyapps/wa-sqlite'],
  ignoreBinaries: ['apt-get', 'pg_dump', 'sqlite3'],
};
