import type { Disk } from './disk.js';
import type { FaultyStore } from './faulty-store.js';
import { STORE_TIMEOUT, type Version } from './payments-app.js';
import type { User } from './user.js';
import { sleep } from './virtual-clock.js';

/** It goes on past any failure of the store. */
type Step = (user: User, place: { store: FaultyStore; disk: Disk }) => Promise<unknown>;

/** A version closes the database, and opens it with the app of that version. */
type Workload = readonly (Version | Step)[];

/** These payments arrive a moment apart, so some share a write and others wait behind it. */
const pay =
  (ids: number[], bytes?: number): Step =>
  (user) =>
    Promise.all(ids.map((id, at) => sleep(at).then(() => user.pay([id], bytes))));
const payInOneCall = (ids: number[]) => (user: User) => user.pay(ids);
const deleteLetters = (ids: number[]) => (user: User) => user.deleteLetters(ids);
const checkpoint: Step = (user) => user.checkpoint();
const eraseDeleted: Step = (user) => user.eraseDeleted();
const fillDisk: Step = async (_, { disk }) => disk.fill();
const watch: Step = async (user) => user.watch();
const read: Step = (user) => user.read();

/** The others begin while the first write of `first` is under way, or without it if none comes. */
const during =
  (first: Step, ...others: Step[]): Step =>
  (user, place) => {
    const writing = Promise.race([place.store.nextWrite(), sleep(STORE_TIMEOUT)]);
    const later = others.map((step) => writing.then(() => step(user, place)));
    return Promise.all([first(user, place), ...later]);
  };

export const workloads = {
  'commits, checkpoints and a migration': [
    1,
    watch,
    during(pay([1, 2, 3]), read),
    during(checkpoint, payInOneCall([4, 5]), read),
    during(deleteLetters([1, 4]), checkpoint, read),
    2,
    during(pay([6]), read),
  ],
  /** The file has several chunks, so a checkpoint takes several writes. */
  'a file that grows and shrinks': [
    2,
    pay([1, 2, 3], 190_000),
    during(checkpoint, payInOneCall([4, 5]), read),
    deleteLetters([1, 2]),
    during(eraseDeleted, pay([6]), read),
  ],
  /** Of the deleted letters, two are in the checkpoint and one is in the journal. */
  'a disk that fills up': [
    2,
    pay([1, 2, 3], 100_000),
    checkpoint,
    pay([4], 100_000),
    fillDisk,
    during(deleteLetters([1, 2, 4]), pay([5]), read),
    pay([6]),
    eraseDeleted,
  ],
  'a database that grows': [
    2,
    ...[1, 2, 3, 4].map((id) => pay([id], 100_000)),
    checkpoint,
    ...[5, 6, 7].map((id) => pay([id], 100_000)),
    during(checkpoint, pay([8, 9], 100_000), read),
  ],
  'two commits': [2, during(pay([1]), pay([2]), read), read],
} satisfies Record<string, Workload>;
