import { unproxied } from '../data/behind-proxy.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import type { Frame } from './frame.js';
import type { Pass } from './pass.js';

/** The key under which a handle keeps its pass, out of users' sight. */
export const PASS = Symbol('pass');

/** The block behind a handle that was named as a target. It must be open around `from`. */
export function frameOf(handle: unknown, from: Frame): Frame {
  const pass = (unproxied(handle) as { [PASS]?: Pass<Frame> } | undefined)?.[PASS];
  if (pass?.site.stack !== from.stack) {
    const message =
      'A target must be the handle of a block around this one, as its body received it.';
    throw new HoldfastError('MISUSE', message);
  }
  pass.checkOpen('undo');
  return pass.site;
}
