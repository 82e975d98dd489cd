/** The package's entry points, by the name of the file that each is built to. */
export const entries = {
  index: { specifier: 'holdfast', source: 'packages/engine/src/index.ts' },
  engine: { specifier: 'holdfast/engine', source: 'packages/engine/src/engine.ts' },
  graph: { specifier: 'holdfast/graph', source: 'packages/engine/src/graph/index.ts' },
  config: { specifier: 'holdfast/config', source: 'packages/config/src/index.ts' },
  transfer: { specifier: 'holdfast/transfer', source: 'packages/transfer/src/index.ts' },
  ui: { specifier: 'holdfast/ui', source: 'packages/ui/src/index.ts' },
  worker: { specifier: 'holdfast/worker', source: 'packages/worker/src/serve.ts' },
  client: { specifier: 'holdfast/client', source: 'packages/worker/src/connect.ts' },
  sync: { specifier: 'holdfast/sync', source: 'packages/sync/src/index.ts' },
  hub: { specifier: 'holdfast/hub', source: 'packages/hub/src/index.ts' },
};
