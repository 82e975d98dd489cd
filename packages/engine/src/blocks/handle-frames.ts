import { unproxied } from '../data/behind-proxy.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import type { Activation } from './activation.js';
import type { Frame } from './frame.js';

/** The key under which a handle keeps its activation, out of users' sight. */
export const ACTIVATION = Symbol('activation');

/** The block behind a handle that was named as a target. It must be open around `from`. */
export function frameOf(handle: unknown, from: Frame): Frame {
  const activation = (unproxied(handle) as { [ACTIVATION]?: Activation<Frame> } | undefined)?.[
    ACTIVATION
  ];
  if (activation?.site.stack !== from.stack) {
    const message =
      'A target must be the handle of a block around this one, as its body received it.';
    throw new HoldfastError('MISUSE', message);
  }
  activation.checkOpen('undo');
  return activation.site;
}
