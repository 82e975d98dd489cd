import type { Block } from 'holdfast';
import { addDays, dayOf } from '../calendar.js';
import { times } from '../money.js';
import type { FieldSchema } from '../schema.js';
import { PAST_JOBS, PAST_NOTES, PARTS } from './catalogue.js';
import { Random } from './random.js';

const SEED = 1984;
const BATCH = 1000;

/** Adds closed work orders from the last ten years, all or none. Its progress is the number so far. */
export async function loadArchive(b: Block<FieldSchema>, count: number): Promise<number> {
  const random = new Random(SEED);
  const assets = await b.list('asset');
  for (let done = 0; done < count;) {
    const batch = Array.from({ length: Math.min(BATCH, count - done) }, () => {
      const asset = random.pick(assets);
      const closedAt = addDays(b.now, -random.integer(7, 3650));
      return {
        title: `${random.pick(PAST_JOBS)} ${asset.name.toLowerCase()}`,
        assetId: asset.id,
        notes: random.pick(PAST_NOTES),
        due: dayOf(closedAt),
        status: 'closed' as const,
        closedAt,
        total: times(random.pick(PARTS).price, random.integer(1, 4)),
      };
    });
    done += await b.createMany('workOrder', batch);
    b.progress(done);
  }
  return count;
}
