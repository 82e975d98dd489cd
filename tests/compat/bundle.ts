import { build } from 'rolldown';

/** Makes one file of a program. Its imports of packages stay, so its new place decides which Holdfast it gets. */
export async function bundle(input: string, file: string) {
  await build({
    input,
    external: /^(?:@|[\w-]+(?:[/:]|$))(?!.*\.ts$)/,
    tsconfig: false,
    output: { file },
  });
}
