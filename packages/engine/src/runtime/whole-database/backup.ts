import { archive, readPacks } from '../../journal/archive.js';
import { writeCheckpoint } from '../../journal/checkpoint.js';
import { headPut, NO_CHECKPOINT } from '../../journal/manifest.js';
import { backupWriter } from '../../store/backup-file.js';
import { SealedStore } from '../../store/sealed-store.js';
import type { ContextServices } from '../context/context-services.js';
import { filesExpectedIn, fileKeysIn } from '../opening/file-keys.js';
import { readConsistently } from './consistent-read.js';

/** All that is committed, as one file: a checkpoint, the history and the files. It writes nothing. */
export function backUp({ app, data }: ContextServices, check: () => void): Promise<Blob> {
  return readConsistently(data, async (manifest) => {
    const { store, journal, model } = data;
    const { image, state } = data.snapshot();
    const files = fileKeysIn(data.shared.connection, model);
    const addUnsent = data.replica?.backUp();
    await journal.cut();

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
    );
    await target.write({ put: packs.map(({ key, content }) => [key, content]), delete: [] });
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
  });
}
