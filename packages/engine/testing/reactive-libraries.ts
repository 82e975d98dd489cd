import { createDraft, enableMapSet } from 'immer';
import { observable } from 'mobx';
// @ts-expect-error Svelte's runtime, which compiled code imports, has no types.
import * as runtime from 'svelte/internal/client';
import { reactive, readonly, ref } from 'vue';

type Wrap = <Value extends object>(value: Value) => Value;

/** `svelteClasses` is compiled in Node, so that a page need not load the compiler. */
export function reactiveLibraries(svelteClasses: string) {
  enableMapSet();
  // oxlint-disable-next-line typescript/no-implied-eval
  const svelte = new Function('$', svelteClasses)(runtime);
  const wrappers = {
    'Vue reactive': reactive,
    'Vue ref': (value: object) => ref(value).value,
    'Vue readonly': readonly,
    Svelte: svelte.state,
    MobX: (value: object) => observable({ value }).value,
    Immer: (value: object) => createDraft({ value }).value,
    'a bare proxy': (value: object) => new Proxy(value, {}),
  } as Record<string, Wrap>;
  return { svelte, wrappers };
}
