// Every route of the dashboard, against every role.
import { adminRouter } from 'express-features/admin';
import { withFlags } from '../support/flags';
import { hiddenFieldsOf, site } from './site';

const PEOPLE = { stranger: undefined, viewer: 'vic', proposer: 'pat', editor: 'ed' };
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
  ['get /overrides', [NO, 200, 200, 200], {}, AS_PAGE],
  ['post /overrides', [NO, NO, 303, 303], {}, AS_PAGE],
  ['get /reviews', [NO, 200, 200, 200]],
  ['post /reviews/:id/approve', [NO, NO, NO, 200]],
  ['post /reviews/:id/reject', [NO, NO, NO, 200]],
  ['post /reviews/:id/withdraw', [NO, NO, 200, NO]],
];

async function attempt(route, person, fields, type = 'json') {
  const { features, monitor, send, api, confirm } = await site({ hasMonitor: true });
  await monitor.startRollout('checkout');
  if (route.endsWith('/resume')) await monitor.pauseRollout('checkout');
  if (route === 'post /features/:name/rollout') await monitor.stopRollout('checkout');
  const { id } = (await api('pat', 'put', '/features/lists', { rule: 'enabled' })).body;
  if (fields === 'confirmed') fields = hiddenFieldsOf(await confirm('ed', 'checkout', KILL));

  const stateOf = async () => [await features.history(), (await monitor.rollout('checkout')).state];
  const before = await stateOf();
  const [method, path] = route.replace(':name', 'checkout').replace(':id', id).split(' ');
  const call = send(person, method, path).accept(type);
  const { status } = await (method === 'get'
    ? call.query(fields)
    : call.type(type === AS_PAGE ? 'form' : 'json').send(fields));
  return { status, before, after: await stateOf() };
}

it.each(ROUTES.map(([route, statuses, fields = {}, type]) => [route, statuses, fields, type]))(
  '%s answers %j, and only an editor changes a flag',
  async (route, statuses, fields, type) => {
    const found = [];
    for (const [role, person] of Object.entries(PEOPLE)) {
      const { status, before, after } = await attempt(route, person, fields, type);
      found.push(status);
      if (role !== 'editor') expect([role, after]).toEqual([role, before]);
    }
    expect(found).toEqual(statuses);
  },
);

it('has a row for every route', () => {
  const { stack } = adminRouter(withFlags({}), { authorize: () => 'viewer' });
  const routes = stack.flatMap(({ route }) =>
    [route.path].flat().map((path) => `${Object.keys(route.methods)} ${path}`),
  );
  expect(routes.filter((route) => !route.endsWith('.json')).sort()).toEqual(
    ROUTES.map(([route]) => route).sort(),
  );
});
