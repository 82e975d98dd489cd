import { archive, readPacks } from '../../journal/archive.js';
import { writeCheckpoint } from '../../journal/checkpoint.js';
import { headPut, type Manifest, NO_CHECKPOINT } from '../../journal/manifest.js';
import { backupWriter } from '../../store/backup-file.js';
import { SealedStore } from '../../store/sealed-store.js';
import type { ContextServices } from '../context/context-services.js';
import { filesExpectedIn, fileKeysIn } from '../opening/file-keys.js';
import { readConsistently } from './consistent-read.js';

/** All that is committed, as one file: a checkpoint, the history and the files. It writes nothing. */
export function backUp({ app, data }: ContextServices, check: () => void): Promise<Blob> {
  const { store, checkpointer, model } = data;
  const write = async (manifest: Manifest): Promise<Blob> => {
    const { lastSeq, durableSeq } = data.journal;
    // Commits that are not yet stored may have left residue too.
    const residueSince =
      checkpointer.residueSince ?? (lastSeq > durableSeq ? durableSeq + 1 : undefined);
    const { image, state } = data.snapshots.cleaned(residueSince);
    const files = fileKeysIn(data.shared.connection, model);
    const addUnsent = data.replica?.backUp();
    await checkpointer.lock.cut();

    const writer = backupWriter();
    const target = new SealedStore(writer.store);
    await target.use(store.access);
    const packs = await readPacks(store, manifest.history);
    const readable = manifest.history.filter(({ first }) =>
      packs.some((pack) => pack.first === first),
    );
    const { history, put } = await archive(
      store,
      { seq: manifest.seq, history: readable },
      state.seq,
      data.history.retention,
      true,
    );
    const kept = packs.filter((pack) =>
      history.some(({ first, last }) => first === pack.first && last === pack.last),
    );
    await target.write({ put: kept.map(({ key, content }) => [key, content]), delete: [] });
    await addUnsent?.(target);
    for (const key of await filesExpectedIn(store, app, files)) {
      check();
      await target.write({ put: [[key, (await store.read([key]))[0]!]], delete: [] });
    }
    await writeCheckpoint(
      target,
      { ...NO_CHECKPOINT, id: manifest.id },
      image,
      { ...state, history, receipts: [] },
      {
        put: [...put, ...target.keyringPut, headPut(state.seq)],
        delete: [],
      },
    );
    return writer.finish();
  };
  return readConsistently(data, () => checkpointer.exclusively(write));
}
