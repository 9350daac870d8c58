import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileStore } from 'express-features';
import { site } from '../admin/site';
import { ROOT, tempFolder } from '../support/flags';

/** A store with a waiting proposal and a paused rollout. These files are never regenerated. */
function storedSite() {
  const folder = tempFolder();
  cpSync(join(ROOT, 'test/fixtures/entry-kinds'), folder, { recursive: true });
  const flags = { lists: 'admin', checkout: 'disabled' };
  return site({ flags, store: fileStore(join(folder, 'store.json')), hasMonitor: true });
}

describe('format 1', () => {
  it('of a proposal can still be approved', async () => {
    const { api, features } = await storedSite();
    const { entries } = (await api('ed', 'get', '/reviews')).body;
    expect(entries).toMatchObject([{ name: 'lists', author: 'pat', comment: 'Ready' }]);
    await api('ed', 'post', `/reviews/${entries[0].id}/approve`);
    expect(features.evaluate().has('lists')).toBe(true);
  });

  it('of a guarded rollout can still be resumed', async () => {
    const { monitor, features } = await storedSite();
    const plan = { steps: [10, 50, 100], percentage: 10, goal: '/thanks' };
    expect(await monitor.rollout('checkout')).toMatchObject({ ...plan, state: 'paused' });
    expect(await monitor.resumeRollout('checkout')).toMatchObject({ ...plan, state: 'running' });
    expect(features.problems).toEqual([]);
  });
});
