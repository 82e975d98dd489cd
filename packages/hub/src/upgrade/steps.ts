import type { HubMigration } from '../api/options.js';

export type Step = readonly [version: number, migration: HubMigration];

/** The migrations that lead from one version to another, in order. */
export function stepsBetween(
  migrations: Readonly<Record<number, HubMigration>>,
  from: number,
  to: number,
): Step[] {
  return Object.entries(migrations)
    .map(([version, migration]): Step => [Number(version), migration])
    .filter(([version]) => version > from && version <= to)
    .sort(([a], [b]) => a - b);
}
