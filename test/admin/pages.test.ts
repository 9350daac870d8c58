import { adminRouter } from 'express-features/admin';
import { withFlags } from '../support/flags';
import { BASE, hiddenFieldsOf, site, textOf } from './site';

describe('the dashboard', () => {
  const PAGES = [
    '/features',
    '/features/lists',
    '/features/lists?m=history',
    '/features/lists/edit?action=audience',
    '/features/lists/edit?action=audience&list=except',
    '/features/lists/edit?action=variants',
    '/features/lists/edit?action=yaml',
    '/features/lists/confirm?action=off',
    '/features/lists/confirm?action=everyone&back=%22%3E%3Cb%3E&%3Cb%3E=%3Cb%3E',
    '/reviews?show=decided',
    '/who',
    '/recentchanges',
    '/recentchanges.atom',
    '/reviews',
    '/import',
    '/export',
  ];

  const WRITES = [
    ...['edit', 'confirm', 'save', 'link', 'try'].map((step) => `/features/lists/${step}`),
    ...['approve', 'reject', 'withdraw'].map((verb) => `/reviews/1/${verb}`),
    '/toolbar/on',
    '/import',
  ];
  const EVERYONE = { action: 'everyone' };

  it.each([true, 'Editor', ['editor']])('is closed when authorize gives %j', async (role) => {
    const { send, form } = await site({
      environment: 'test',
      options: { authorize: () => role },
    });
    for (const path of ['/', ...PAGES])
      expect((await send('ed', 'get', path).expect(403)).text).not.toMatch(/lists|test/);
    await send('ed', 'put', '/features/lists').send({ rule: 'on' }).expect(403);
    for (const path of WRITES) await form('ed', path, EVERYONE).expect(403);
  });

  it('is closed when authorize fails, and tells only the app why', async () => {
    const { send, features } = await site({
      options: { authorize: async () => JSON.parse('{secret') },
    });
    expect((await send('ed', 'get', '/features').expect(500)).text).not.toContain('JSON');
    expect(features.problems[0].cause.name).toBe('SyntaxError');
  });

  it('insists on authorize', () => {
    expect(() => adminRouter(withFlags({}))).toThrow('"authorize" must be a function');
  });

  it.each([
    [{ timeZone: 'New York' }, '"timeZone" must be a time zone'],
    [{ siteUrl: 'javascript:go()' }, '"siteUrl" must be a path'],
    [{ siteUrl: '//other.example' }, '"siteUrl" must be a path'],
  ])('refuses the options %j', (options, message) => {
    expect(() => adminRouter(withFlags({}), { authorize: () => 'editor', ...options })).toThrow(
      message,
    );
  });

  it.each([
    ['production', 'live'],
    ['eu-prod', 'live'],
    ['pre-prod', 'shared'],
    ['staging', 'shared'],
    ['development', 'local'],
  ])('marks %s as %s, and leads back to the site', async (environment, tone) => {
    const { send } = await site({ environment, options: { siteUrl: 'https://shop.example/home' } });
    const { text } = await send('vic', 'get', '/features');
    expect(text).toContain(`environment--${tone}"`);
    expect(text).toContain('<a href="https://shop.example/home">Back to the site');
  });

  it("leaves the app's own routes under its path alone", async () => {
    await (await site()).send(undefined, 'get', '/own').expect(200);
  });

  it('offers a viewer no forms that write, and a locked flag none to anyone', async () => {
    const { send, form } = await site();
    for (const [id, name] of [
      ['vic', 'lists'],
      ['ed', 'vault'],
    ]) {
      const { text } = await send(id, 'get', `/features/${name}`);
      expect(text).not.toMatch(/method="post"(?! action="[^"]*\/who")|\/confirm|\/edit/);
      await send(id, 'get', `/features/${name}/edit?action=yaml`).expect(403);
      await send(id, 'get', `/features/${name}/confirm?action=everyone`).expect(403);
    }
    for (const path of WRITES) await form('vic', path, EVERYONE).expect(403);
  });

  it("does not let another site's link put a change in front of an editor", async () => {
    await (
      await site()
    )
      .send('ed', 'get', '/features/lists/confirm?action=everyone')
      .set('Sec-Fetch-Site', 'cross-site')
      .expect('Location', `${BASE}/features/lists`);
  });

  it.each([
    { 'Sec-Fetch-Site': 'cross-site' },
    { 'Sec-Fetch-Site': 'same-site' },
    { Origin: 'https://other.example' },
    { Origin: 'null' },
  ])('refuses a write with %j', async (headers) => {
    const { form, features } = await site();
    for (const path of [...WRITES, '/toolbar/off'])
      await form('ed', path, EVERYONE).set(headers).expect(403);
    expect(await features.history()).toEqual([]);
  });

  it('is never cached or framed, needs nothing inline, and keeps its links under its path', async () => {
    const { send } = await site();
    await send('ed', 'get', '/').expect('Location', `${BASE}/features`);
    for (const path of PAGES) {
      const { headers, text } = await send('ed', 'get', path).expect(200);
      expect(headers).toMatchObject({
        'cache-control': 'no-store',
        'x-frame-options': 'DENY',
        'content-security-policy': expect.stringContaining("frame-ancestors 'none'"),
      });
      expect(text).not.toMatch(/<script|<style| style=|(href|action)="\/(?!back\/office|")/);
    }
  });

  it('keeps names, titles and comments as text, in pages and the feed', async () => {
    const odd = '<b>"&\'</textarea>';
    const flags = {
      lists: { filter: 'users', users: [odd], title: odd, owner: odd, description: odd },
      '新:a.b': 'on',
    };
    const { send, form, confirm, features } = await site({
      flags,
      segments: { s: { filter: 'attribute', name: odd, in: [odd] } },
      environment: odd,
      options: { csrfToken: () => odd },
    });
    await features.set(
      'lists',
      { filter: 'usergroup', usergroup: [odd, 1, 2, 3, 4, 5], variants: [odd] },
      { author: odd, comment: `${odd}\0` },
    );
    await send('pat', 'put', '/features/lists').send({
      rule: { filter: 'users', users: [odd] },
      comment: odd,
    });
    for (const path of [
      ...PAGES.slice(0, -1),
      `/who?user=${encodeURIComponent(odd)}`,
      '/features/%3Cb%3E',
    ]) {
      expect([path, (await send('ed', 'get', path)).text]).toEqual([
        path,
        expect.not.stringContaining('<b>'),
      ]);
    }
    const feed = await send('ed', 'get', '/recentchanges.atom').expect('Content-Type', /atom\+xml/);
    expect(feed.text).toContain('&lt;b&gt;&quot;&amp;&#39;&lt;/textarea&gt;\ufffd');
    expect((await send('ed', 'get', '/export')).headers['content-disposition']).toMatch(
      /^attachment; filename="?[\w-]+\.json"?$/,
    );
    const path = `/features/${encodeURIComponent('新:a.b')}`;
    const shown = await confirm('ed', encodeURIComponent('新:a.b'), { action: 'off' });
    await form('ed', `${path}/save`, hiddenFieldsOf(shown)).expect(
      'Location',
      `${BASE}${path}?done=saved`,
    );
  });
});

it('lists a flag as rolling out when its share is in a segment', async () => {
  const inSegment = (segment) => ({ filter: 'segment', segment });
  const { send } = await site({
    flags: { canaried: inSegment('early'), staffed: inSegment('staff') },
    segments: {
      early: inSegment('canary'),
      canary: { filter: 'percentage', percentage: 5 },
      staff: 'admin',
    },
  });
  const { text } = await send('vic', 'get', '/features?show=rolling').expect(200);
  expect([text.includes('canaried'), text.includes('staffed')]).toEqual([true, false]);
});

const ANN = 'ann@example.org';

/** Every URL that a browser could be led to from this response. */
const urlsOf = ({ text, headers }) =>
  [headers.location, ...text.matchAll(/(?<=(?:href|action)=")[^"]*/g)].join('\n');

/** The fields of the forms that a browser would put in a URL. */
const fieldsInUrls = ({ text }) =>
  [...text.matchAll(/<form(?![^>]*method="post")[^]*?<\/form>/g)].flatMap(([form]) =>
    [...form.matchAll(/ name="([^"]*)"/g)].map(([, name]) => name),
  );

function pageAfter(it, { text }) {
  const [form, action] = /<form method="post" action="([^"]*)">(?:(?!<form)[^])*>Next</.exec(text);
  const path = action.replaceAll('&amp;', '&').slice(BASE.length);
  return it.form('vic', path, hiddenFieldsOf({ text: form }));
}

describe("the dashboard's URLs", () => {
  it('hold no id while an audience is confirmed, taken back to its form and saved', async () => {
    const it = await site();
    const typed = { action: 'audience', typed: 1, users: ANN };
    const confirmation = await it.form('ed', '/features/lists/confirm', typed).expect(200);
    const fields = hiddenFieldsOf(confirmation);
    const form = await it.form('ed', '/features/lists/edit', fields).expect(200);
    const saved = await it.form('ed', '/features/lists/save', fields).expect(303);
    const page = await it.send('ed', 'get', '/features/lists');
    for (const each of [confirmation, form, page]) expect(each.text).toContain(ANN);
    for (const each of [confirmation, form, saved, page]) expect(urlsOf(each)).not.toContain('ann');
  });

  it.each(['/who', '/recentchanges', '/features/lists'])(
    'take nothing that is typed on %s',
    async (path) => {
      expect(fieldsInUrls(await (await site()).send('vic', 'get', path))).toEqual([]);
    },
  );

  it("hold no id while someone pages through a user's flags", async () => {
    const rule = { filter: 'users', users: [ANN] };
    const it = await site({ flags: { first: rule, second: rule } });
    for (const page of [
      await it.form('vic', '/who?limit=1', { user: ANN }),
      await it.send('vic', 'get', `/who?limit=1&user=${ANN}`),
    ]) {
      expect(urlsOf(page)).not.toContain('ann');
      expect(textOf(await pageAfter(it, page))).toContain(`user ${ANN}. second On because`);
    }
    const one = await it.form('vic', '/who', { user: ANN, key: 'first' });
    const every = await it.form('vic', '/who', { user: ANN, key: 'first', every: 1 });
    expect(urlsOf(one)).not.toContain('ann');
    expect([one, every].map((page) => textOf(page).includes('second'))).toEqual([false, true]);
  });

  it("hold no id while someone pages through an author's changes", async () => {
    const it = await site();
    await it.features.set('lists', 'enabled', { author: ANN, comment: 'Earliest' });
    await it.features.set('lists', 'admin', { author: 'bob' });
    await it.features.set('lists', 'disabled', { author: ANN });
    const page = await it.form('vic', '/recentchanges?limit=1', { author: ANN });
    expect(urlsOf(page)).not.toContain('ann');
    expect(textOf(await pageAfter(it, page))).toContain('Earliest');
  });
});

describe("a flag's page", () => {
  const ORG = { filter: 'attribute', name: 'org', in: [42] };
  const WARNING = `can't read the visitor's "org"`;

  it.each([
    [ORG, { id: 7 }, true],
    [{ filter: 'segment', segment: 'big' }, { id: 7 }, true],
    [{ filter: 'attribute', name: 'org', gte: 42 }, 'odd text', false],
  ])('with the exception %j, after a visit with %j, warns: %s', async (except, org, warns) => {
    const { features, send } = await site({
      flags: { x: { filter: 'enabled', except } },
      segments: { big: ORG },
    });
    const page = async () => textOf(await send('vic', 'get', '/features/x'));
    expect(await page()).not.toContain(WARNING);
    expect(features.evaluate({ user: { id: 1, org } }).has('x')).toBe(!warns);
    expect((await page()).includes(WARNING)).toBe(warns);
    await features.set('x', { except: { ...ORG, name: 'org.id' } });
    expect(await page()).not.toContain(WARNING);
  });

  it('says why doubt has turned the flag off, until the flag is changed', async () => {
    const except = { filter: 'usergroup', usergroup: 'contractors' };
    const { features, send } = await site({ flags: { x: { filter: 'enabled', except } } });
    const page = async () => textOf(await send('vic', 'get', '/features/x'));
    features.evaluate({ user: { id: 1, role: 'contractors' } }).has('x');
    expect(await page()).toContain("because rules can't read user.role. Give the user");
    features.current().has('x');
    expect(await page()).toContain('nobody is known');
    await features.set('x', { except: 'admin' });
    expect(await page()).not.toContain('can be off');
  });
});

describe('the list', () => {
  it("shows a kill's comment, and not that of a later edit", async () => {
    const { features, send } = await site();
    const list = async () => textOf(await send('vic', 'get', '/features?show=killed'));
    await features.set('lists', 'disabled', { comment: 'Slow queries' });
    expect(await list()).toContain('Slow queries');
    await features.set('lists', { filter: 'disabled', except: 'admin' }, { comment: 'Tidying' });
    expect(await list()).not.toContain('Tidying');
  });

  it('does not take a reset to a file that has the flag off for a kill', async () => {
    const { features, api } = await site({ flags: { x: 'disabled' } });
    await features.set('x', 'enabled');
    await features.reset('x');
    expect((await api('vic', 'get', '/features?show=killed')).body.size).toBe(0);
  });
});
