import { findCycle, pathToRoot } from 'holdfast/graph';
import type { Asset } from './schema.js';

/** The assets of one site, as a tree of parents and children. */
export class AssetTree {
  readonly #byId: ReadonlyMap<string, Asset>;
  readonly #byParent: ReadonlyMap<string | null, readonly Asset[]>;

  constructor(assets: readonly Asset[]) {
    const byParent = new Map<string | null, Asset[]>();
    for (const asset of assets) {
      if (!byParent.has(asset.parentId)) byParent.set(asset.parentId, []);
      byParent.get(asset.parentId)!.push(asset);
    }
    this.#byParent = byParent;
    this.#byId = new Map(assets.map((asset) => [asset.id, asset]));
  }

  /** `null` gives the assets at the top. */
  childrenOf(id: string | null): readonly Asset[] {
    return this.#byParent.get(id) ?? [];
  }

  /** What an asset is part of, from the top down. */
  ancestorsOf(asset: Asset): Asset[] {
    return pathToRoot(asset, this.#parentsOf).slice(1).reverse();
  }

  get hasCycle(): boolean {
    return findCycle([...this.#byId.values()], this.#parentsOf) !== undefined;
  }

  readonly #parentsOf = ({ parentId }: Asset): Asset[] => {
    const parent = parentId && this.#byId.get(parentId);
    return parent ? [parent] : [];
  };
}
