import type { Resolution } from '../../../engine/src/index.js';
import { isHoldfastError } from '../base/errors.js';
import type { HfCollisionDialog } from './hf-collision-dialog.js';

/** Repeats an attempt until no collision is left. Gives `undefined` if the user cancels. */
export async function withResolutions<Result>(
  dialog: Pick<HfCollisionDialog, 'resolve'>,
  attempt: (resolve: readonly Resolution[]) => Promise<Result>,
): Promise<{ readonly result: Result } | undefined> {
  const resolutions: Resolution[] = [];
  for (;;) {
    try {
      return { result: await attempt(resolutions) };
    } catch (error) {
      if (!isHoldfastError(error, 'COLLISION') || !error.collisions?.length) throw error;
      const chosen = await dialog.resolve(error.collisions);
      if (!chosen) return undefined;
      resolutions.push(...chosen);
    }
  }
}
