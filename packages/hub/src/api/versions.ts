import type { EarlierSchemas } from '../../../engine/src/internal.js';
import type { HubMigration } from './options.js';

/** All that the hub knows of the versions before its own. */
export interface Versions {
  /** By the version that each leads to. */
  readonly steps: Readonly<Record<number, HubMigration>>;
  readonly schemas: EarlierSchemas;
}

export type Step = readonly [version: number, migration: HubMigration];

/** The migrations that lead from one version to another, in order. */
export function stepsBetween({ steps }: Versions, from: number, to: number): Step[] {
  return Object.entries(steps)
    .map(([version, migration]): Step => [Number(version), migration])
    .filter(([version]) => version > from && version <= to)
    .sort(([a], [b]) => a - b);
}
