import { memoryStore } from 'express-features';
import { site } from '../admin/site';
import { withFlags } from '../support/flags';

it("lists each flag as the dashboard's JSON does", async () => {
  const flags = { a: 'admin', b: 'enabled', c: 'disabled' };
  const { features, api } = await site({ flags, store: memoryStore() });
  await features.set('b', 'disabled');
  expect(features.list()).toEqual([
    { name: 'a', source: 'file', revision: 0, killed: false, summary: 'Admins' },
    { name: 'b', source: 'override', revision: 1, killed: true, summary: 'Off' },
    { name: 'c', source: 'file', revision: 0, killed: false, summary: 'Off' },
  ]);
  expect((await api('ed', 'get', '/features/b')).body).toMatchObject(features.list()[1]);
});

it.each([
  { a: { on: true }, b: { on: false }, c: { dismissed: true } },
  new Map([
    ['a', { on: true }],
    ['b', false],
  ]),
])('takes choices as an account has saved them (%#)', (previews) => {
  const features = withFlags({ a: 'opt-in', b: 'opt-out', c: 'opt-out' });
  expect([...features.evaluate({ previews })]).toEqual(['a', 'c']);
});

it.each([
  [{ filter: 'not', of: 'disabled' }, 'Everyone'],
  [{ filter: 'not', of: 'enabled' }, 'Off'],
  [{ filter: 'users', users: [] }, 'Off'],
  [{ filter: 'admin', except: { filter: 'users', users: [] } }, 'Admins'],
  [
    { filter: 'all', of: ['admin', { filter: 'not', of: { filter: 'usergroup', usergroup: [] } }] },
    'Admins',
  ],
  [['admin', { filter: 'attribute', name: 'plan', in: [] }], 'Admins'],
])('says in plain words who has %j', (rule, summary) => {
  expect(withFlags({ x: rule }).list()[0].summary).toBe(summary);
});
