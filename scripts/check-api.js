// Compares the public API of the build with api.md. With --update, it writes that file.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const SCRATCH = resolve('node_modules/.cache/holdfast/api');
const ENTRY = resolve('dist/types/all-entries.d.ts');
const update = process.argv.includes('--update');

// One report for all entry points, as most of their types are shared.
/** @type {{ exports: Record<string, { types?: string }> }} */
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const namespaces = Object.entries(exports).flatMap(([path, { types }]) => {
  const name = `holdfast${path.slice(1).replace('/', '_')}`;
  const source = types?.replace('./dist/types', '.').replace('.d.ts', '.js');
  return source ? `import * as ${name} from '${source}';\nexport { ${name} };\n` : [];
});
mkdirSync(SCRATCH, { recursive: true });
writeFileSync(ENTRY, namespaces.join(''));

const config = ExtractorConfig.prepare({
  configObjectFullPath: undefined,
  packageJsonFullPath: resolve('package.json'),
  configObject: {
    projectFolder: resolve('.'),
    mainEntryPointFilePath: ENTRY,
    newlineKind: 'lf',
    compiler: {
      overrideTsconfig: {
        files: [ENTRY],
        compilerOptions: {
          module: 'NodeNext',
          target: 'ES2023',
          lib: ['ESNext', 'DOM'],
          types: ['node'],
        },
      },
    },
    apiReport: {
      enabled: true,
      reportFolder: SCRATCH,
      reportTempFolder: SCRATCH,
      reportFileName: 'holdfast',
      includeForgottenExports: true,
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
      extractorMessageReporting: { default: { logLevel: ExtractorLogLevel.None } },
      tsdocMessageReporting: { default: { logLevel: ExtractorLogLevel.None } },
    },
  },
});
let errors;
try {
  errors = Extractor.invoke(config, { localBuild: true }).errorCount;
} finally {
  rmSync(ENTRY);
}
if (errors > 0) process.exit(1);

// Comments are left out, so that only a change of the API itself shows.
const report = readFileSync(`${SCRATCH}/holdfast.api.md`, 'utf8').replace(
  /^ *\/\/.*\n|\/\/ \(undocumented\)\s*| *\/\*\*[^]*?\*\/\n?/gm,
  '',
);
if (update) writeFileSync('api.md', report);
if (readFileSync('api.md', 'utf8') !== report) {
  console.error(
    'The public API has changed. If that is meant, and breaks no program, run: npm run check:api -- --update',
  );
  process.exit(1);
}
