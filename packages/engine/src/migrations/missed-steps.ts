import * as v from 'valibot';
import type { Migrations } from '../api/migration.js';
import type { CheckpointState, Upgrades } from '../journal/manifest.js';
import { stepVersions } from './migrate.js';

const upgradesShape = v.object({ since: v.number(), steps: v.array(v.number()) });

/** The record of upgrades is used only for a warning, so a malformed one is treated as absent. */
const upgradesOf = ({ upgrades, layout }: CheckpointState): Upgrades =>
  v.is(upgradesShape, upgrades) ? upgrades : { since: layout.version, steps: [] };

/** The record of upgrades that a database has once it is at `version`. */
export function upgradesAfter(
  state: CheckpointState,
  migrations: Migrations,
  version: number,
): Upgrades {
  const { since, steps } = upgradesOf(state);
  return { since, steps: [...steps, ...stepVersions(migrations, state.layout.version, version)] };
}

/**
 * Warns of steps that never ran. In development, a page that reloads on each save migrates as soon
 * as the version is raised, which may be before the step is written.
 */
export function warnOfMissedSteps(state: CheckpointState, migrations: Migrations): void {
  const { since, steps } = upgradesOf(state);
  const { version } = state.layout;
  for (const missed of stepVersions(migrations, since, version)) {
    if (steps.includes(missed)) continue;
    console.warn(
      `Holdfast: migrations[${missed}] has not run on this database and never will, because it reached version ${missed} before the step was written. To run the step, raise the version to ${version + 1} and move it to migrations[${version + 1}], or restore a backup from before version ${missed}. To start afresh, use deleteDatabase().`,
    );
  }
}
