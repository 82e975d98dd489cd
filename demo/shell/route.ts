/** What the address names. It is in the hash, so that any static host can serve every screen. */
export interface Route {
  readonly section: string;
  readonly id: string | undefined;
  /** `#/orders/new` has no id, and `#/orders/…/edit` has one. */
  readonly editing: boolean;
  readonly query: URLSearchParams;
}

export function routeOf(hash: string): Route {
  const [path = '', ...query] = hash.split('?');
  const [, section, id, action] = path.split('/');
  return {
    section: section || 'orders',
    id: id === 'new' ? undefined : id || undefined,
    editing: id === 'new' || action === 'edit',
    query: new URLSearchParams(query.join('?')),
  };
}

export function go(hash: string): void {
  location.hash = hash;
}
