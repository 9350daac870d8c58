import { setImmediate as nextTurn } from 'node:timers/promises';
import { memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { inside, outside, site as fleetSite } from '../monitor/site';
import { as } from '../support/apps';
import { mockChat } from '../support/chat';
import { advanceUntil, outwait } from '../support/clock';
import { codesOf, eventually } from '../support/flags';
import { BASE, hiddenFieldsOf, site } from './site';

async function listening(more) {
  const notices = [];
  const options = { notify: (notice) => notices.push(notice), ...more?.options };
  const found = await site({ environment: 'staging', ...more, options });
  /** The notices since the last call. */
  const taken = () => nextTurn().then(() => notices.splice(0));
  return { ...found, taken };
}

it('tells of a change over the API, and not of a dry run, a refusal or a change in code', async () => {
  const { api, taken, url, features } = await listening({ middleware: { basePath: '/shop' } });
  await api('ed', 'put', '/features/lists?dryRun', { rule: 'disabled' });
  await api('ed', 'put', '/features/vault', { rule: 'enabled' });
  await api('vic', 'put', '/features/lists', { rule: 'disabled' });
  await features.set('old', 'admin');
  expect(await taken()).toEqual([]);

  await api('ed', 'put', '/features/lists', { rule: 'disabled', comment: 'Slow' });
  expect(await taken()).toEqual([
    {
      kind: 'change',
      name: 'lists',
      author: 'ed',
      comment: 'Slow',
      text: expect.stringMatching(/^ed changed “lists” in staging: Turns the flag off\./),
      url: `${url}/shop${BASE}/features/lists`,
    },
  ]);
  await api('ed', 'delete', '/features/lists');
  expect(await taken()).toMatchObject([{ text: expect.stringContaining('config file decide') }]);
});

it('names the flags that depend on a change, and a rollout that it stops', async () => {
  const { api, taken } = await listening({ hasMonitor: true });
  await api('ed', 'post', '/features/lists/rollout', {});
  await taken();
  await api('ed', 'put', '/features/lists', { rule: 'enabled' });
  expect((await taken())[0].text).toMatch(/stops the guarded rollout.*depend on it: child\.$/);
});

it('tells once of a double click on a page', async () => {
  const { confirm, form, taken } = await listening();
  for (const [id, kind] of [
    ['pat', 'proposal'],
    ['ed', 'change'],
  ]) {
    const fields = hiddenFieldsOf(await confirm(id, 'lists', { action: 'off' }));
    await Promise.all([1, 2].map(() => form(id, '/features/lists/save', fields).expect(303)));
    expect(await taken()).toMatchObject([{ kind, author: id }]);
  }
});

it.each([
  ['approve', 'ed', /^ed approved the change to “lists” in staging that pat proposed/, /lists$/],
  ['reject', 'ed', /^ed rejected .* nothing has changed/, /reviews\?key=lists&show=decided$/],
  ['withdraw', 'pat', /^pat withdrew .* nothing has changed/, /show=decided$/],
])('tells of a proposal, and once of its decision: %s', async (verb, author, text, path) => {
  const { api, form, taken, url } = await listening();
  const { body } = await api('pat', 'put', '/features/lists', { rule: 'disabled' });
  expect(await taken()).toMatchObject([
    {
      kind: 'proposal',
      name: 'lists',
      text: expect.stringMatching(/^pat proposed .* waits for review: Turns the flag off/),
      url: `${url}${BASE}/reviews?key=lists`,
    },
  ]);
  for (const click of [1, 2])
    await form(author, `/reviews/${body.id}/${verb}`, { comment: 'Why', click }).expect(303);
  const matching = { text: expect.stringMatching(text), url: expect.stringMatching(path) };
  expect(await taken()).toEqual([
    { kind: 'decision', name: 'lists', author, comment: 'Why', ...matching },
  ]);
});

it('tells of each flag that an import changes', async () => {
  const { api, taken } = await listening();
  const entries = ['lists', 'old', 'vault'].map((name) => ({ name, rule: 'disabled' }));
  for (const path of ['/import?dryRun', '/import', '/import'])
    await api('ed', 'post', path, { entries });
  expect((await taken()).map(({ name }) => name)).toEqual(['lists', 'old']);
});

it('tells once of each order to a rollout, and of an edit beside it as a change', async () => {
  const { api, taken, confirm, form } = await listening({ hasMonitor: true });
  for (const [order, said] of [
    ['', 'Starts a guarded rollout: 1%, 5%'],
    ['/pause', 'Pauses the guarded rollout'],
    ['/resume', 'Resumes the guarded rollout'],
  ]) {
    await api('ed', 'post', `/features/lists/rollout${order}`, { comment: 'Why' });
    expect(await taken()).toMatchObject([
      { kind: 'rollout', author: 'ed', comment: 'Why', text: expect.stringContaining(said) },
    ]);
  }
  const yaml = '{ filter: any, of: [admin, { filter: percentage, percentage: 1 }, loggedin] }';
  for (const [fields, kind] of [
    [{ action: 'yaml', yaml }, 'change'],
    [{ action: 'stop' }, 'rollout'],
  ]) {
    await form('ed', '/features/lists/save', hiddenFieldsOf(await confirm('ed', 'lists', fields)));
    expect(await taken()).toMatchObject([{ kind }]);
  }
});

describe("the monitor's steps", () => {
  async function startProcess(options, more) {
    const notices = [];
    let app;
    const found = await fleetSite({ isHeard: false, setUp: (given) => (app = given), ...more });
    const { features, monitor } = found;
    const notify = (notice) => notices.push(notice);
    app.use(
      '/flags',
      adminRouter(features, { authorize: () => 'editor', monitor, notify, ...options }),
    );
    return { ...found, notices };
  }

  it('tells of a rollback with the address that it was started at, and still reports it', async () => {
    const store = memoryStore();
    const first = await startProcess({}, { store });
    await request(first.url)
      .post('/flags/features/checkout/rollout')
      .set(as({ id: 'ed' }))
      .send({ steps: [5, 100] });
    await first.features.close();

    const { visit, notices, features } = await startProcess({}, { store });
    await visit(outside(5, 8));
    await visit(inside(5, 6), 'status=500');
    await advanceUntil(() => expect(notices).toHaveLength(1));
    expect(notices[0]).toEqual({
      kind: 'rollout',
      name: 'checkout',
      author: 'monitor',
      comment: null,
      text: expect.stringMatching(/^The monitor rolled back .* “checkout” in test at 5%.* error/),
      url: `${first.url}/flags/features/checkout`,
    });
    expect(codesOf(features)).toContain('ROLLOUT_HALTED');
  });

  it('says who still has the flag after a rollback', async () => {
    const { features, monitor, visit, notices } = await startProcess({});
    await features.set('checkout', 'admin');
    await monitor.startRollout('checkout', { steps: [5, 100] });
    await visit(outside(5, 8));
    await visit(inside(5, 6), 'status=500');
    await advanceUntil(() =>
      expect(notices[0].text).toMatch(/rolled back.*still on for: Admins\.$/),
    );
  });

  it('tells of each widening, by siteUrl and basePath until the dashboard has been opened', async () => {
    const { monitor, visit, notices, url } = await startProcess(
      { siteUrl: 'https://shop.example/home' },
      { middleware: { basePath: '/eu' } },
    );
    await monitor.startRollout('checkout', { steps: [10, 50, 100], every: 1, visitors: 2 });
    await visit(inside(10, 2));
    await advanceUntil(() => expect(notices).toHaveLength(1));
    await request(url).get('/flags/features').expect(200);
    await visit(inside(50, 2));
    await advanceUntil(() => expect(notices).toHaveLength(2));
    expect(notices).toMatchObject([
      {
        text: 'The monitor widened the guarded rollout of “checkout” in test to 50%.',
        url: 'https://shop.example/eu/admin/features/checkout',
      },
      {
        text: expect.stringMatching(/finished .* It has reached 100%/),
        url: `${url}/eu/flags/features/checkout`,
      },
    ]);
  });
});

describe('a chat that fails', () => {
  async function killWith(notify) {
    const { api, features } = await site({ options: { notify } });
    expect((await api('ed', 'put', '/features/old', { rule: 'disabled' })).status).toBe(200);
    expect(features.evaluate().has('old')).toBe(false);
    await eventually(() => expect(codesOf(features)).toEqual(['CALLBACK_FAILED']));
    return features.problems[0].message;
  }

  it('leaves the kill standing, and is reported', async () => {
    expect(await killWith(() => JSON.parse('{'))).toContain('"notify" callback failed');
    expect(await killWith((await mockChat(500)).notify)).toContain('500');
  });

  it('is not waited for if it hangs', async () => {
    const { api, features } = await site({ options: { notify: () => new Promise(() => {}) } });
    await api('ed', 'put', '/features/old', { rule: 'disabled' }).expect(200);
    await outwait(eventually(() => expect(codesOf(features)).toEqual(['CALLBACK_FAILED'])));
    expect(features.problems[0].message).toContain('not finished in 10 seconds');
  });
});

it("posts to a chat with the manual's recipe, where what people typed stays text", async () => {
  const { notify, messages } = await mockChat();
  const { api, url } = await site({ options: { notify } });
  await api('ed', 'put', '/features/lists', { rule: 'disabled', comment: '<!channel> R&D' });
  await eventually(() => expect(messages).toHaveLength(1));
  expect(messages[0].split('\n')).toEqual([
    expect.stringContaining('“lists” in test: Turns the flag off'),
    '&lt;!channel> R&amp;D',
    `${url}${BASE}/features/lists`,
  ]);
});

it('sends the notices of an import one at a time', async () => {
  const flags = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`f${at}`, 'enabled']));
  const source = await site({ flags });
  for (const name of Object.keys(flags)) await source.features.set(name, 'admin');
  const [open, sizes] = [new Set(), []];
  async function notify(notice) {
    sizes.push(open.add(notice).size);
    await nextTurn();
    open.delete(notice);
  }
  const { api } = await site({ flags, options: { notify } });
  await api('ed', 'post', '/import', (await source.api('ed', 'get', '/export')).body);
  await eventually(() => expect(sizes).toEqual(Array(60).fill(1)));
});
