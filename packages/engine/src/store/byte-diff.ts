// A diff is a list of runs of 32-bit words. Each run starts with one word that has its position in
// the low 16 bits, its length less one in the next 15, and a flag in the highest. Its words follow,
// unless the flag says that they are zeros. A run sets words whatever they were, so it does no harm
// to apply a diff twice.

const WORD = 4;
const LONGEST_RUN = 2 ** 15;
const ZEROS_FLAG = 2 ** 31;

function wordsOf(bytes: Uint8Array): Uint32Array {
  const aligned = bytes.byteOffset % WORD === 0 ? bytes : new Uint8Array(bytes);
  return new Uint32Array(aligned.buffer, aligned.byteOffset, Math.floor(bytes.length / WORD));
}

/** What turns `base` into `next`, which is whole words, at most 256 KiB, and no longer than `base`. */
export function diffOf(base: Uint8Array, next: Uint8Array): Uint8Array {
  const [old, words] = [wordsOf(base), wordsOf(next)];
  // A run ends only before two words that need not be stored, which pay for the next header.
  const diff = new Uint32Array(words.length + 4);
  let size = 0;
  for (let at = 0; at < words.length;) {
    if (words[at] === old[at]) {
      at++;
      continue;
    }
    const start = at;
    const limit = Math.min(words.length, start + LONGEST_RUN);
    const isZeros = words[at] === 0 && words[at + 1] === 0;
    for (at++; at < limit; at++) {
      const word = words[at];
      if (isZeros) {
        if (word !== 0) break;
      } else if (word === 0 && words[at + 1] === 0) break;
      else if (word === old[at] && words[at + 1] === old[at + 1]) break;
    }
    diff[size++] = start + (at - start - 1) * 2 ** 16 + (isZeros ? ZEROS_FLAG : 0);
    if (isZeros) continue;
    diff.set(words.subarray(start, at), size);
    size += at - start;
  }
  return new Uint8Array(diff.buffer, 0, size * WORD);
}

/** Changes `target` in place. Returns false if the diff does not fit it. */
export function applyDiff(target: Uint8Array, diff: Uint8Array): boolean {
  const headers = new DataView(diff.buffer, diff.byteOffset, diff.length);
  let at = 0;
  while (at + WORD <= diff.length) {
    const header = headers.getUint32(at, true);
    const start = (header & 0xffff) * WORD;
    const length = (((header >>> 16) % LONGEST_RUN) + 1) * WORD;
    if (start + length > target.length) return false;
    at += WORD;
    if (header >= ZEROS_FLAG) {
      target.fill(0, start, start + length);
    } else {
      target.set(diff.subarray(at, at + length), start);
      at += length;
    }
  }
  return at === diff.length;
}
