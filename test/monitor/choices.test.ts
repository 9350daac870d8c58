// Counting who tried a preview.
import { previewRouter } from 'express-features';
import request from 'supertest';
import { textOf } from '../admin/site';
import { as } from '../support/apps';
import { advance } from '../support/clock';
import { site } from './site';

const FLAGS = { look: 'opt-in', menu: 'opt-out' };
const DAY = 86_400_000;

async function previews(options) {
  const setUp = (app) => app.use('/preview', previewRouter());
  const found = await site({ flags: FLAGS, setUp, ...options });
  /** One new visitor's presses. */
  async function press(name, choices) {
    const visitor = request.agent(found.url);
    for (const choice of choices.split(' '))
      await visitor.post(`/preview/${name}`).send({ choice });
  }
  const counts = async (name) => Object.values((await found.monitor.usage(name)).choices);
  return { ...found, press, counts };
}

it.each([
  ['look', 'on on on', [1, 0, 0]],
  ['look', 'on off off on', [2, 1, 0]],
  ['look', 'dismiss dismiss', [0, 0, 1]],
  ['look', 'on dismiss on', [1, 0, 1]],
  ['look', 'default on default default', [1, 1, 0]],
  ['menu', 'off off default', [0, 1, 0]],
])('counts only the presses that change a choice: %s, %s', async (name, choices, expected) => {
  const { press, counts } = await previews();
  await press(name, choices);
  expect(await counts(name)).toEqual(expected);
});

it('does not count a choice that failed to save', async () => {
  const choices = { read: () => ({}), save: () => Promise.reject(new Error('No database')) };
  const { press, counts, features } = await previews({ middleware: { choices } });
  await press('look', 'on');
  expect([await counts('look'), features.problems.length]).toEqual([[0, 0, 0], 1]);
});

it('forgets a choice after 30 days', async () => {
  const { press, counts } = await previews();
  await press('look', 'on');
  advance(29 * DAY);
  await press('look', 'on off');
  expect(await counts('look')).toEqual([2, 1, 0]);
  advance(DAY);
  expect(await counts('look')).toEqual([1, 1, 0]);
});

it("says so on the flag's page, though no request has read the flag", async () => {
  const { press, url } = await previews();
  const page = async (name) =>
    textOf(
      await request(url)
        .get(`/admin/features/${name}`)
        .set(as({ id: 'vic' })),
    );
  await press('look', 'on');
  await press('look', 'on off');
  expect(await page('look')).toMatch(/2 tried it, and 1 switched back\..*No request has read it/);
  expect(await page('menu')).not.toContain('tried it');
});
