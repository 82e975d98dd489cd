import { isAbsolute, resolve } from 'node:path';
import { build } from 'rolldown';

/** Makes one file of a program. Its imports of packages stay, so its new place decides which Holdfast it gets. */
export async function bundle(input: string, file: string) {
  await build({
    input: resolve(input),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    tsconfig: false,
    output: { file },
  });
}
