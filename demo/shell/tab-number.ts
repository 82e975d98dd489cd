/**
 * Claims the lowest number that no other tab on this database has, and keeps it until this tab
 * closes.
 */
export async function claimTabNumber(database: string): Promise<number> {
  // Without HTTPS there are no locks, and `connect` will say so.
  if (!navigator.locks) return 1;
  for (let number = 1; ; number++)
    if (await tryLockUntilClose(`${database}-tab-${number}`)) return number;
}

function tryLockUntilClose(name: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    navigator.locks
      .request(name, { ifAvailable: true }, (lock) => {
        resolve(lock !== null);
        return lock && new Promise(() => {});
      })
      .catch(reject);
  });
}
