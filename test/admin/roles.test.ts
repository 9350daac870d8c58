// Who may do what on the dashboard, and under which name.
import { adminRouter } from 'express-features/admin';
import { codesOf, withFlags } from '../support/flags';
import { BASE, hiddenFieldsOf, site, textOf } from './site';

const PEOPLE = [undefined, 'vic', 'pat', 'ed'];
const NO = 403;
const KILL = { action: 'off' };
const AS_PAGE = 'html';

/**
 * The status for a stranger, a viewer, a proposer and an editor. 202 is a proposal.
 * The open proposal is pat's, and `checkout` has an override and a rollout.
 */
const ROUTES = [
  ['get /assets/features.css', [200, 200, 200, 200]],
  ['get /assets/toolbar.css', [200, 200, 200, 200]],
  ['get /', [NO, 303, 303, 303]],
  ['get /features', [NO, 200, 200, 200]],
  ['get /features/:name', [NO, 200, 200, 200]],
  ['put /features/:name', [NO, NO, 202, 200], { rule: 'disabled' }],
  ['delete /features/:name', [NO, NO, 202, 200]],
  ['get /features/:name/edit', [NO, NO, 200, 200], { action: 'yaml' }, AS_PAGE],
  ['post /features/:name/edit', [NO, NO, 200, 200], { action: 'yaml' }, AS_PAGE],
  ['get /features/:name/confirm', [NO, NO, 200, 200], KILL, AS_PAGE],
  ['post /features/:name/confirm', [NO, NO, 200, 200], KILL, AS_PAGE],
  ['post /features/:name/save', [NO, NO, 303, 303], 'confirmed', AS_PAGE],
  ['post /features/:name/link', [NO, NO, NO, 200], { expiresIn: '1h' }],
  ['post /features/:name/try', [NO, NO, NO, 303], { answer: 'on' }, AS_PAGE],
  ['get /features/:name/save', [NO, 303, 303, 303]],
  ['get /features/:name/link', [NO, 303, 303, 303]],
  ['get /features/:name/try', [NO, 303, 303, 303]],
  ['get /features/:name/usage', [NO, 200, 200, 200]],
  ['get /features/:name/rollout', [NO, 200, 200, 200]],
  ['post /features/:name/rollout', [NO, NO, 202, 200]],
  ['post /features/:name/rollout/stop', [NO, NO, 202, 200]],
  ['post /features/:name/rollout/pause', [NO, NO, 202, 200]],
  ['post /features/:name/rollout/resume', [NO, NO, 202, 200]],
  ['post /toolbar/on', [NO, NO, NO, 303], {}, AS_PAGE],
  ['post /toolbar/off', [303, 303, 303, 303], {}, AS_PAGE],
  ['get /who', [NO, 200, 200, 200]],
  ['post /who', [NO, 200, 200, 200], {}, AS_PAGE],
  ['post /recentchanges', [NO, 200, 200, 200], {}, AS_PAGE],
  ['get /recentchanges', [NO, 200, 200, 200]],
  ['get /recentchanges.atom', [NO, 200, 200, 200]],
  ['get /export', [NO, 200, 200, 200]],
  ['get /import', [NO, 200, 200, 200], {}, AS_PAGE],
  ['post /import', [NO, NO, 200, 200], { entries: [{ name: 'old', rule: 'disabled' }] }],
  ['post /import/undo', [NO, NO, 303, 303], {}, AS_PAGE],
  ['get /overrides', [NO, 200, 200, 200], {}, AS_PAGE],
  ['post /overrides', [NO, NO, 303, 303], {}, AS_PAGE],
  ['get /reviews', [NO, 200, 200, 200]],
  ['post /reviews/:id/approve', [NO, NO, NO, 200]],
  ['post /reviews/:id/reject', [NO, NO, NO, 200]],
  ['post /reviews/:id/withdraw', [NO, NO, 200, NO]],
];

it.each(
  ROUTES.map(([route, statuses, fields = {}, type = 'json']) => [route, statuses, fields, type]),
)('%s answers %j, and only an editor changes a flag', async (route, statuses, fields, type) => {
  const { features, monitor, send, api, confirm } = await site({ hasMonitor: true });
  await monitor.startRollout('checkout');
  if (route.endsWith('/resume')) await monitor.pauseRollout('checkout');
  if (route === 'post /features/:name/rollout') await monitor.stopRollout('checkout');
  if (fields === 'confirmed') fields = hiddenFieldsOf(await confirm('ed', 'checkout', KILL));
  const stateOf = async () => [await features.history(), (await monitor.rollout('checkout')).state];
  const propose = async () => (await api('pat', 'put', '/features/lists', { rule: 'on' })).body.id;
  const [before, found] = [await stateOf(), []];
  // The editor comes last, and so finds what all the others have left.
  for (const person of PEOPLE) {
    expect(await stateOf()).toEqual(before);
    const id = route.includes(':id') && (await propose());
    const [method, path] = route.replace(':name', 'checkout').replace(':id', id).split(' ');
    const call = send(person, method, path).accept(type);
    const { status } = await (method === 'get'
      ? call.query(fields)
      : call.type(type === AS_PAGE ? 'form' : 'json').send(fields));
    found.push(status);
  }
  expect(found).toEqual(statuses);
});

it('has a row for every route', () => {
  const { stack } = adminRouter(withFlags({}), { authorize: () => 'viewer' });
  const routes = stack
    .filter(({ route }) => route)
    .flatMap(({ route }) =>
      [route.path].flat().map((path) => `${Object.keys(route.methods)} ${path}`),
    );
  expect(routes.filter((route) => !route.endsWith('.json')).sort()).toEqual(
    ROUTES.map(([route]) => route).sort(),
  );
});

it('tells someone with no role that they may have to sign in again, on a page and in JSON', async () => {
  const { form, api } = await site();
  const page = await form(undefined, '/features/lists/save', { action: 'off' }).expect(403);
  const message = expect.stringMatching(/do not have access.*sign in again/);
  expect(textOf(page)).toEqual(message);
  expect((await api('bob', 'get', '/features')).body).toEqual({ code: 'FORBIDDEN', message });
});

it('says that nothing was saved when signing in leads back to a form without its fields', async () => {
  const { send } = await site();
  const { headers } = await send('ed', 'get', '/features/lists/save').expect(303);
  const page = await send('ed', 'get', headers.location.slice(BASE.length)).expect(200);
  expect(textOf(page)).toContain('Nothing was saved');
});

const HEX = '507f1f77bcf86cd799439011';

async function killAs(author) {
  const { features, api } = await site({ options: { author } });
  const { status } = await api('ed', 'put', '/features/lists', { rule: 'disabled' });
  expect(status).toBe(200);
  const [change] = await features.history();
  return [change.author, codesOf(features)];
}

describe('a kill is stored when "author" returns', () => {
  it.each([
    ['a number', 42, '42'],
    ['zero', 0, '0'],
    ['a bigint', 2n ** 64n, '18446744073709551616'],
    [
      'an ObjectId',
      new (class ObjectId {
        toString = () => HEX;
      })(),
      HEX,
    ],
    ['a promise', Promise.resolve(7), '7'],
    ['several lines', 'Ann\r\nLee', 'Ann Lee'],
    ['the longest name', '😀'.repeat(200), '😀'.repeat(200)],
    ['nothing', false, null],
  ])('%s', async (_name, given, stored) => {
    expect(await killAs(() => given)).toEqual([stored, []]);
  });

  it('long names, which stay apart', async () => {
    const [[ann], [bob]] = [
      await killAs(() => `${'x'.repeat(300)} Ann`),
      await killAs(() => `${'x'.repeat(300)} Bob`),
    ];
    expect([ann.length, ann === bob]).toEqual([200, false]);
  });

  it.each([
    ['a whole user', () => ({ id: 1 })],
    ['a promise that rejects', () => Promise.reject(new Error('no database'))],
  ])('%s, which is reported', async (_name, author) => {
    expect(await killAs(author)).toEqual([null, ['CALLBACK_FAILED']]);
  });
});
