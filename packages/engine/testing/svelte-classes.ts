import { compileModule } from 'svelte/compiler';

const SOURCE = `
  class Filter {
    title = $state();
    constructor(title) { this.title = title; }
  }
  class Misspelt {
    done = $state(false);
    titel = $state('a');
  }
  class Job {
    id = $state(3);
    title = $state('new');
    tags = $state(['x']);
    shout = $derived(this.title.toUpperCase());
    clear = () => { this.title = ''; };
  }
  function state(value) {
    const box = $state({ value });
    return box.value;
  }
`;

/** Svelte's own output, as the body of a function that takes its runtime as `$`. */
export const svelteClasses = `${compileModule(SOURCE, { generate: 'client' }).js.code.replace(/^import .*$/gm, '')}
  return { Filter, Misspelt, Job, state };`;
