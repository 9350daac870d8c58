// Finding a flag, and who has it, on the pages that list flags and changes.
import request from 'supertest';
import { as } from '../support/apps';
import { hiddenFieldsOf, site, textOf } from './site';

const flags = {
  checkout: { filter: 'admin', title: 'New till' },
  'checkout-tips': 'admin',
  lists: 'admin',
};

async function changed() {
  const it = await site({ flags });
  await it.features.set('checkout', { filter: 'users', users: ['7'] }, { author: 'Ann Lee' });
  await it.features.set('checkout-tips', 'enabled', { author: 'Bob' });
  await it.features.set('lists', 'admin', { author: 'Ann Lee' });
  return it;
}

const namesIn = ({ text }) =>
  [...text.matchAll(/<strong><a href="[^"]*\/([^/"]+)"/g)].map((it) => it[1]);

it.each([
  [{ key: 'new TILL' }, ['checkout']],
  [{ key: 'checkout' }, ['checkout-tips', 'checkout']],
  [{ key: 'tip' }, ['checkout-tips']],
  [{ author: 'ann' }, ['lists', 'checkout']],
  [{ key: 'check', author: 'lee' }, ['checkout']],
  [{ key: 'check', limit: 1, offset: 1 }, ['checkout']],
  [{ key: 'nothing' }, []],
])('finds the recent changes for %j', async (fields, names) => {
  const { form } = await changed();
  expect(namesIn(await form('vic', '/recentchanges', fields).expect(200))).toEqual(names);
});

it('narrows the JSON by the exact name', async () => {
  const { api } = await changed();
  const { entries } = (await api('vic', 'get', '/recentchanges?key=checkout')).body;
  expect(entries.map(({ name }) => name)).toEqual(['checkout']);
});

it("shows a flag's title and name on every page that lists it", async () => {
  const { send, api, form } = await changed();
  await api('pat', 'put', '/features/checkout', { rule: 'enabled' });
  const text = JSON.stringify({ entries: [{ name: 'checkout', rule: 'disabled' }] });
  const paths = ['/features', '/who', '/recentchanges', '/reviews', '/overrides'];
  const pages = [...paths.map((path) => send('ed', 'get', path)), form('ed', '/import', { text })];
  for (const page of pages) expect(textOf(await page)).toContain('New till checkout');
});

it('says what an override changes, and resets it from its row', async () => {
  const { send, form, features } = await changed();
  const page = await send('ed', 'get', '/overrides');
  expect(textOf(page)).toContain('The file says Admins The override says 1 user: 7');
  const [, action, inputs] =
    /action="[^"]*(\/features\/checkout\/confirm)">([^]*?)Reset: New till/.exec(page.text);
  const confirmation = await send('ed', 'get', action).query(hiddenFieldsOf({ text: inputs }));
  const saved = form('ed', '/features/checkout/save', hiddenFieldsOf(confirmation));
  await saved.expect('Location', /\/overrides\?done=saved/);
  expect(features.list()[0].source).toBe('file');
  expect((await send('vic', 'get', '/overrides')).text).not.toContain('Reset:');
});

it('answers an address that it cannot decode with a page of its own', async () => {
  const { send } = await site();
  await send('vic', 'get', '/features/%').expect(400, /That address is incomplete/);
  await send(undefined, 'get', '/features/%').expect(403);
});

it.each([undefined, 'ann', 'bob', 'cy'])(
  'says who sees each flag as the app does, for %s',
  async (id) => {
    const people = {
      ann: { id: 'ann', isAdmin: true },
      bob: { id: 'bob', groups: ['staff'] },
      cy: { id: 'cy' },
    };
    const { api, url } = await site({
      flags: {
        a: 'loggedin',
        b: 'admin',
        c: { filter: 'usergroup', usergroup: 'staff' },
        d: { filter: 'enabled', except: { filter: 'users', users: ['bob'] } },
        e: { filter: 'attribute', name: 'plan', equals: 'pro' },
      },
      options: { user: (each) => people[each] },
    });
    const { entries } = (await api('vic', 'post', '/who', { user: id })).body;
    expect(entries.filter(({ needsRequest }) => needsRequest)).toEqual([]);
    const inApp = await request(url)
      .get('/')
      .set(id ? as(people[id]) : {});
    expect(entries.flatMap(({ name, enabled }) => (enabled ? name : []))).toEqual(inApp.body);
  },
);
