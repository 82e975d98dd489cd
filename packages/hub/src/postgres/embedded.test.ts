import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { job, schema } from '../../testing/depot.js';
import { authenticate } from '../../testing/header-identity.js';
import { startHubProcess } from '../../testing/hub-process.js';
import { serverUrl } from '../../testing/test-database.js';
import { create, WireDevice } from '../../testing/wire-device.js';
import { createHub } from '../index.js';

// Making a cluster on disk takes PGlite seconds, so this goes with the slower suite.
test.runIf(serverUrl)(
  'a folder takes one hub at a time, and keeps what a killed one had acknowledged',
  async () => {
    const folder = await mkdtemp(join(tmpdir(), 'holdfast-hub-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const database = join(folder, 'not/there/yet');
    const open = () => createHub({ schema, authenticate, database, onError() {} });
    const other = await startHubProcess(new URL('../../testing/depot.ts', import.meta.url), {
      database,
    });
    onTestFinished(() => other.kill());
    await expect(open()).rejects.toMatchObject({ code: 'LOCKED' });
    const ann = new WireDevice({ fetch }, { user: 'ann', scope: 'a' }, 1, other.url);
    await ann.send([create('job', job('j'))]);
    await other.kill();

    const hub = (ann.hub = await open());
    await expect(open()).rejects.toMatchObject({ code: 'LOCKED' });
    expect(await ann.records()).toEqual([job('j')]);
    await hub.close();
    await expect(ann.records()).rejects.toThrow(/^500/);
  },
);
