import { driverOf } from '../../src/stores/store';
import { describeOnEveryStore } from './every-store';
import { fieldOf, hiddenFieldsOf, site, textOf } from './site';

const IDS = Array.from({ length: 6000 }, (_, index) => `customer-${index}@example.org`);
const users = (list, more) => ({ filter: 'users', users: list, ...more });

async function withList(x) {
  const it = await site({ flags: { x } });
  const { text } = await it.send('ed', 'get', '/features/x');
  const [, audience] = /audience=([\w-]+)/.exec(text);
  const form = await it.send('ed', 'get', `/features/x/edit?action=audience&audience=${audience}`);
  const names = ['attribute0', 'yaml'].map((name) => [name, fieldOf(form, name) ?? '']);
  const shown = { ...hiddenFieldsOf(form), ...Object.fromEntries(names), operator0: 'in' };
  async function save(fields) {
    const page = await it.confirm('ed', 'x', fields).expect(200);
    await it.form('ed', '/features/x/save', hiddenFieldsOf(page)).expect('Location', /saved/);
    return (await it.features.history())[0].after;
  }
  return { ...it, page: form, shown, save };
}

describe('a long list', () => {
  it('is edited by adding and removing, and never sent to the browser', async () => {
    const { page, shown, save } = await withList(users(IDS));
    expect(page.text).not.toContain(IDS[0]);
    const after = await save({ ...shown, usersAdd: `new, ${IDS[5]}`, usersRemove: IDS[0] });
    expect(after).toEqual(users([...IDS.slice(1), 'new']));
  });

  it("is edited so for an attribute's values too", async () => {
    const { shown, save } = await withList({ filter: 'attribute', name: 'email', in: IDS });
    expect((await save({ ...shown, values0Remove: IDS.at(-1) })).in).toEqual(IDS.slice(0, -1));
  });

  it('takes the removal of an id in another case, if it ignores case', async () => {
    const { shown, save } = await withList(users(IDS, { ignoreCase: true }));
    const after = await save({
      ...shown,
      usersIgnoreCase: 'on',
      usersRemove: IDS[0].toUpperCase(),
    });
    expect(after).toEqual(users(IDS.slice(1), { ignoreCase: true }));
  });

  it.each([
    [{ usersRemove: 'nobody' }, 'The list does not have "nobody"'],
    [{ usersAdd: IDS[0], usersRemove: IDS[0] }, 'both added and removed'],
    [{ usersRemove: IDS.join('\n') }, 'would empty the list'],
  ])('refuses a slip %#', async (fields, cause) => {
    const { shown, confirm } = await withList(users(IDS));
    expect(textOf(await confirm('ed', 'x', { ...shown, ...fields }).expect(400))).toContain(cause);
  });

  it('has a stand-in in YAML, which is refused once the list has changed', async () => {
    const { shown, save, send, confirm } = await withList({ filter: 'not', of: users(IDS) });
    const whole = fieldOf(await send('ed', 'get', '/features/x/edit?action=yaml'), 'yaml');
    expect(whole).toMatch(/^.{0,200}$/s);
    const after = await save({ ...shown, yaml: shown.yaml.replace(']', ', new]') });
    expect(after.of).toEqual(users([...IDS, 'new']));
    const stale = await confirm('ed', 'x', { action: 'yaml', yaml: whole }).expect(400);
    expect(textOf(stale)).toContain('stands for a list that has changed');
  });
});

describeOnEveryStore('a long history', (emptyStore) => {
  it('is read only as far back as a page needs, and sent whole as JSON', async () => {
    const store = emptyStore().connect();
    const driver = driverOf(store);
    const connect = driver.connect.bind(driver);
    const revisions = [];
    driver.connect = (report) => {
      const connection = connect(report);
      const list = connection.list.bind(connection);
      connection.list = async (query) => {
        const entries = await list(query);
        revisions.push(...entries.map(({ revision }) => revision));
        return entries;
      };
      return connection;
    };
    const { features, send, confirm, form, api } = await site({ flags: { x: 'off' }, store });
    for (let edit = 1; edit <= 20; edit++) await features.set('x', users(IDS.slice(edit)));
    await features.set('x', 'disabled');
    await features.set('x', { filter: 'disabled', except: 'admin' });

    await send('ed', 'get', '/features/x').expect(/Turn back on/);
    await form(
      'ed',
      '/features/x/save',
      hiddenFieldsOf(await confirm('ed', 'x', { action: 'on' })),
    );
    expect(features.evaluate({ user: { id: IDS[20] } }).has('x')).toBe(true);
    expect(Math.min(...revisions)).toBeGreaterThan(10);

    const { entries, links } = (await api('vic', 'get', '/recentchanges')).body;
    expect([entries.length, entries.at(-1).after, links.next]).toEqual([
      20,
      users(IDS.slice(4)),
      expect.stringContaining('offset=20'),
    ]);
  });
});
