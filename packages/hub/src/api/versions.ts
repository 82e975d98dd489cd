import type { EarlierSchemas } from '../../../engine/src/internal.js';
import type { HubMigration } from './options.js';

/** The migrations and schemas of the versions before the hub's own. */
export interface Versions {
  /** The migrations, by the version that each leads to. */
  readonly steps: Readonly<Record<number, HubMigration>>;
  readonly schemas: EarlierSchemas;
}

export type MigrationStep = readonly [version: number, migration: HubMigration];

/** The migrations that lead from one version to another, in order. */
export function stepsBetween({ steps }: Versions, from: number, to: number): MigrationStep[] {
  return Object.entries(steps)
    .map(([version, migration]): MigrationStep => [Number(version), migration])
    .filter(([version]) => version > from && version <= to)
    .sort(([a], [b]) => a - b);
}
