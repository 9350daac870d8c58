import { fileStore } from 'express-features';
import { as } from '../support/apps';
import { advanceUntil } from '../support/clock';
import { tempFile } from '../support/flags';
import { checked, checkedSite as site, openApi } from './open-api';
import { BASE, EUROPE, FLAGS } from './site';

const names = ({ body }) => body.entries.map(({ name }) => name);
const outcome = ({ status, body }) => [status, body.code];

describe('reading', () => {
  it('lists flags, narrowed and paged', async () => {
    const { api } = await site();
    const { body } = await api('vic', 'get', '/features?limit=2&offset=1');
    expect(body).toMatchObject({
      size: 5,
      links: {
        prev: `${BASE}/features?limit=2&offset=0`,
        next: `${BASE}/features?limit=2&offset=3`,
      },
    });
    expect(body.entries[0]).toMatchObject({
      name: 'checkout',
      summary: '25% of visitors in DE or FR',
      owner: 'payments',
    });
    for (const query of ['q=new+CHECK', 'filter=Percentage', 'owner=payments']) {
      expect(names(await api('vic', 'get', `/features?${query}`))).toEqual(['checkout']);
    }
    expect(names(await api('vic', 'get', '/features?show=overdue'))).toEqual(['old']);
    for (const query of ['limit=x', 'limit=0', 'offset=-1', 'filter=nothing']) {
      expect(outcome(await api('vic', 'get', `/features?${query}`))).toEqual([400, 'BAD_REQUEST']);
    }
  });

  it('gives 20 of 2,000 flags by default, and 1,000 at most', async () => {
    const flags = Object.fromEntries(
      Array.from({ length: 2000 }, (_, index) => [`f${index}`, 'on']),
    );
    const { api } = await site({ flags });
    expect(names(await api('vic', 'get', '/features'))).toHaveLength(20);
    expect(names(await api('vic', 'get', '/features?limit=5000'))).toHaveLength(1000);
    expect(names(await api('vic', 'get', '/features?q=f1999'))).toEqual(['f1999']);
  });

  it("gives JSON by suffix, unless that is a flag's exact name", async () => {
    const { send, api } = await site({ flags: { a: 'on', 'a.json': 'off', b: 'on' } });
    expect((await send('vic', 'get', '/features/b.json')).body).toMatchObject({
      name: 'b',
      rule: 'enabled',
      revision: 0,
      source: 'file',
    });
    expect((await send('vic', 'get', '/features/a.json')).type).toBe('text/html');
    expect((await send('vic', 'get', '/features/a.json.json')).body.name).toBe('a.json');
    expect((await send('vic', 'get', '/features.json')).body.size).toBe(3);
    expect(outcome(await api('vic', 'get', '/features/__proto__'))).toEqual([
      404,
      'UNKNOWN_FEATURE',
    ]);
  });

  it('names the flags that depend on one, through segments too', async () => {
    const flags = { ...FLAGS, far: { filter: 'on', except: { filter: 'segment', segment: 's' } } };
    const { api } = await site({
      flags,
      segments: { s: [{ filter: 'feature', feature: 'lists' }] },
    });
    expect((await api('vic', 'get', '/features/lists')).body.dependents).toEqual(['child', 'far']);
  });

  it.each([
    ['off', 'Off'],
    [
      { filter: 'off', except: ['admin', 'loggedin'] },
      'Off (when on, except admins, and except logged-in visitors)',
    ],
    [
      { filter: 'not', of: ['admin', EUROPE] },
      'Visitors other than those (who are admins or in DE or FR)',
    ],
    [
      { filter: 'on', except: 'admin', variants: ['a', 'b'] },
      'Everyone, except admins, split into a (50%) and b (50%)',
    ],
    [
      ['admin', { filter: 'usergroup', usergroup: 'qa' }],
      'Admins, plus visitors in the group "qa"',
    ],
    [{ filter: 'users', users: [1, 2, 3, 4, 5] }, '5 listed users'],
    [
      { filter: 'all', of: ['loggedin', 'opt-in'] },
      'Visitors who are logged in and who choose to preview it',
    ],
    [
      {
        filter: 'all',
        of: [['admin', EUROPE], { filter: 'percentage', percentage: 5, by: 'team' }],
      },
      '5% (by team) of visitors (who are admins or in DE or FR)',
    ],
    [
      { filter: 'not', of: { filter: 'attribute', name: 'age', lt: 18 } },
      'Visitors other than visitors whose age is less than 18',
    ],
    [{ filter: 'schedule', end: '2027-03-01' }, 'Everyone until 2027-03-01 00:00 UTC'],
  ])('says %j in plain words', async (x, summary) => {
    expect(
      (await (await site({ flags: { x } })).api('vic', 'get', '/features/x')).body.summary,
    ).toBe(summary);
  });

  it.each([
    [{ filter: 'schedule', end: '2020-01-01' }, 'off'],
    [{ filter: 'schedule', start: '2999-01-01' }, 'off'],
    [{ filter: 'schedule', start: '2020-01-01' }, 'on'],
    [{ filter: 'all', of: [EUROPE, { filter: 'percentage', percentage: 0 }] }, 'off'],
    [{ filter: 'percentage', percentage: 100 }, 'on'],
    [{ filter: 'percentage', percentage: 100, by: 'user' }, 'some'],
    [{ filter: 'ramp', start: '2020-01-01', end: '2020-02-01' }, 'on'],
    [{ filter: 'all', of: ['admin', { filter: 'feature', feature: 'vault' }] }, 'off'],
    [{ filter: 'feature', feature: 'lists' }, 'some'],
    [{ filter: 'on', except: { filter: 'users', users: [] } }, 'on'],
    [{ filter: 'admin', except: { filter: 'feature', feature: 'old' } }, 'off'],
  ])('gives the state now of %j', async (x, state) => {
    const { api } = await site({ flags: { ...FLAGS, x } });
    expect((await api('vic', 'get', '/features/x')).body.state).toBe(state);
    expect(names(await api('vic', 'get', `/features?show=${state}`))).toContain('x');
  });

  it('says who sees what, for a user that is looked up or described', async () => {
    const user = async (id) => (id === '7' ? { id, country: 'US', isAdmin: true } : undefined);
    const { api, features } = await site({ options: { user } });
    const evaluated = jest.fn();
    features.on('evaluation', evaluated);
    const reason = async (query) =>
      (await api('vic', 'get', `/who?${query}`)).body.entries[0].reason;
    expect(await reason('user=7&q=lists')).toBe('On because the visitor is an admin.');
    expect(await reason('groups=a,+admin&q=lists')).toBe('On because the visitor is an admin.');
    expect(await reason('admin=false&q=lists')).toContain('not an admin');
    expect(await reason('user=7&q=checkout')).toContain('"country" is not "DE" or "FR"');
    expect(await reason('user=7&q=checkout&attributes=country:+DE')).toContain('25% rollout');
    expect((await api('vic', 'get', '/who?user=8')).body.unknownUser).toBe(true);
    expect(outcome(await api('vic', 'get', '/who?attributes=DE'))).toEqual([400, 'BAD_REQUEST']);
    expect(evaluated).not.toHaveBeenCalled();
  });
});

describe('writing', () => {
  it('sets and resets a flag, and lists the changes', async () => {
    const { api, features } = await site();
    const { body } = await api('ed', 'put', '/features/lists', {
      rule: 'enabled',
      comment: 'Go',
      revision: 0,
    });
    expect(body).toMatchObject({
      rule: 'enabled',
      fileRule: 'admin',
      revision: 1,
      source: 'override',
      differs: true,
      change: { author: 'ed', comment: 'Go' },
    });
    expect(features.evaluate().has('lists')).toBe(true);
    expect(names(await api('vic', 'get', '/features?show=changed'))).toEqual(['lists']);
    await api('eve', 'put', '/features/old', { rule: 'off' });
    expect(outcome(await api('ed', 'delete', '/features/lists?revision=0'))).toEqual([
      409,
      'CONFLICT',
    ]);
    expect((await api('ed', 'delete', '/features/lists')).body).toMatchObject({
      source: 'file',
      revision: 2,
    });

    expect(names(await api('vic', 'get', '/features/lists?m=history'))).toEqual(['lists', 'lists']);
    expect(names(await api('vic', 'get', '/recentchanges?author=eve'))).toEqual(['old']);
    const { body: page } = await api('vic', 'get', '/recentchanges?key=lists&limit=1');
    expect([page.entries[0].revision, page.links.next]).toEqual([
      2,
      `${BASE}/recentchanges?key=lists&limit=1&offset=1`,
    ]);
  });

  it.each([
    ['ed', 'lists', { rule: 'admn' }, 400, 'CONFIG_INVALID'],
    ['ed', 'lists', { rule: { filter: 'feature', feature: 'child' } }, 400, 'CONFIG_INVALID'],
    ['pat', 'lists', { rule: 'admn' }, 400, 'CONFIG_INVALID'],
    ['ed', 'lists', {}, 400, 'BAD_REQUEST'],
    ['ed', 'lists', { rule: 'on', revision: 'x' }, 400, 'BAD_REQUEST'],
    ['ed', 'lists', { rule: 'on', comment: 5 }, 400, 'INVALID_ARGUMENT'],
    ['ed', 'lists', { rule: 'on', revision: 3 }, 409, 'CONFLICT'],
    ['ed', 'list', { rule: 'on' }, 404, 'UNKNOWN_FEATURE'],
    ['ed', 'vault', { rule: 'on' }, 403, 'FEATURE_LOCKED'],
    ['vic', 'lists', { rule: 'on' }, 403, 'FORBIDDEN'],
  ])('refuses %s setting %s to %j', async (id, name, body, status, code) => {
    const { api, features } = await site();
    expect(outcome(await api(id, 'put', `/features/${name}`, body))).toEqual([status, code]);
    expect([await features.history(), (await api('vic', 'get', '/reviews')).body.size]).toEqual([
      [],
      0,
    ]);
  });

  it('refuses a body over 1 MiB, or over 16 MiB for an import', async () => {
    const { api } = await site();
    const padded = (mib) => ({ rule: 'on', entries: [], padding: 'x'.repeat(mib * 2 ** 20) });
    expect(outcome(await api('ed', 'put', '/features/lists', padded(1)))).toEqual([
      413,
      'TOO_LARGE',
    ]);
    expect((await api('ed', 'post', '/import', padded(15))).status).toBe(200);
    expect(outcome(await api('ed', 'post', '/import', padded(16)))).toEqual([413, 'TOO_LARGE']);
  });

  it('says when there is no store, or it is damaged', async () => {
    const [without, damaged] = [
      await site({ store: undefined }),
      await site({ store: fileStore(tempFile('{')) }),
    ];
    expect(outcome(await without.api('ed', 'put', '/features/lists', { rule: 'on' }))).toEqual([
      501,
      'NO_STORE',
    ]);
    expect(outcome(await damaged.api('ed', 'put', '/features/lists', { rule: 'on' }))).toEqual([
      503,
      'STORE_DAMAGED',
    ]);
    for (const path of ['/export', '/recentchanges'])
      expect((await damaged.api('ed', 'get', path)).status).toBe(503);
    const page = await damaged.send('ed', 'get', '/features/vault');
    expect([page.status, page.text]).toEqual([200, expect.stringContaining('not locked is off')]);
  });

  it('makes a preview link, if there is a secret to sign it', async () => {
    const { api, url } = await site();
    expect(
      (await api('ed', 'post', '/features/lists/link', { expiresIn: '1h' })).body.url,
    ).toContain(`${url}/preview/link/`);
    expect((await api('pat', 'post', '/features/lists/link', {})).status).toBe(403);
    expect(
      outcome(await (await site({ secret: null })).api('ed', 'post', '/features/lists/link', {})),
    ).toEqual([501, 'NO_SECRET']);
  });
});

describe('a write', () => {
  it.each([
    ['put', '?dryRun=1', { rule: 'off' }],
    ['put', '', { rule: 'off', dry_run: true }],
    ['put', '?dry-run', { rule: 'off', dryRun: false }],
    ['delete', '?dryRun=true', undefined],
  ])('is only tried by %s %s %j', async (method, query, body) => {
    const { api, features } = await site();
    await features.set('lists', 'enabled');
    for (const id of ['ed', 'pat']) {
      expect((await api(id, method, `/features/lists${query}`, body)).body).toMatchObject({
        dryRun: true,
        revision: 1,
        effects: expect.arrayContaining([expect.stringContaining('lose')]),
      });
    }
    expect(await features.history()).toHaveLength(1);
    expect((await api('vic', 'get', '/reviews')).body.size).toBe(0);
  });

  it.each([
    [
      'put',
      '/features/lists',
      { rule: 'on', revison: 3 },
      '"revison", so nothing was done. Did you mean "revision"?',
    ],
    ['put', '/features/lists', { rule: 'on', title: 'Lists' }, 'Unknown key "title"'],
    ['delete', '/features/lists?revison=3', undefined, 'Unknown key "revison"'],
    ['post', '/import', { entries: [{ name: 'lists', rule: 'on' }], dryRn: true }, '"dryRn"'],
    ['post', '/features/lists/link', { expires: '1h' }, 'Unknown key "expires"'],
    ['post', '/reviews/1/approve?dryRun=1', {}, 'no dry run'],
  ])('is refused for a key that %s %s does not take', async (method, path, body, message) => {
    const { api, features } = await site();
    expect((await api('ed', method, path, body)).body.message).toContain(message);
    expect(await features.history()).toEqual([]);
  });

  it("may send back what it read, with the app's own parameters", async () => {
    const { api } = await site();
    const { body } = await api('ed', 'get', '/features/lists');
    const sent = await api('ed', 'put', '/features/lists?api_key=1', { ...body, rule: 'on' });
    expect(sent.body.state).toBe('on');
  });
});

describe('reviews', () => {
  async function proposed(options) {
    const it = await site(options);
    const { status, body } = await it.api('pat', 'put', '/features/lists', {
      rule: 'enabled',
      comment: 'Ready',
    });
    expect([status, it.features.evaluate().has('lists')]).toEqual([202, false]);
    return {
      ...it,
      decide: (id, verb, sent) => it.api(id, 'post', `/reviews/${body.id}/${verb}`, sent),
    };
  }

  it('keep the reason for a rejection, for whoever looks later', async () => {
    const { api, decide } = await proposed();
    await decide('ed', 'reject', { comment: 'Not before the sale' });
    expect((await api('pat', 'get', '/reviews?show=decided&key=lists')).body.entries).toMatchObject(
      [
        {
          state: 'rejected',
          comment: 'Ready',
          decision: { author: 'ed', comment: 'Not before the sale' },
        },
      ],
    );
    expect((await api('pat', 'get', '/reviews?show=decided&key=old')).body.size).toBe(0);
  });

  it('can be withdrawn by their author alone', async () => {
    const { decide } = await proposed();
    expect((await decide('ed', 'withdraw')).status).toBe(403);
    expect((await decide('pat', 'withdraw')).body.state).toBe('withdrawn');
    expect((await decide('ed', 'approve')).body.message).toContain('already been withdrawn');
  });

  it('need an author on both sides', async () => {
    const author = (req) => req.user.id === 'pat' && 'pat';
    const { api, decide } = await proposed({
      options: { author, authorize: (req) => (req.user.id === 'ed' ? 'editor' : 'proposer') },
    });
    for (const refused of [
      await decide('ed', 'approve'),
      await decide('ed', 'reject'),
      await api('nameless', 'put', '/features/old', { rule: 'off' }),
      await api('nameless', 'post', '/import', { entries: [{ name: 'old', rule: 'off' }] }),
    ]) {
      expect([refused.status, refused.body.message]).toEqual([
        403,
        expect.stringContaining('"author"'),
      ]);
    }
  });

  it('hold a change until an editor approves it, once', async () => {
    const { api, decide, features } = await proposed();
    expect((await api('vic', 'get', '/reviews')).body.entries).toMatchObject([
      { name: 'lists', author: 'pat', outdated: false },
    ]);
    expect((await decide('pat', 'approve')).status).toBe(403);
    const results = await Promise.all([decide('ed', 'approve'), decide('eve', 'approve')]);
    expect(results.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect(await features.history()).toMatchObject([
      { author: 'pat', comment: 'Ready', approver: expect.stringMatching(/^e/) },
    ]);
    expect([
      features.evaluate().has('lists'),
      (await api('vic', 'get', '/reviews')).body.size,
    ]).toEqual([true, 0]);
  });

  it('drop a rejected change, and take a reset too', async () => {
    const { api, decide, features } = await proposed();
    expect((await decide('ed', 'reject')).body.state).toBe('rejected');
    expect([(await decide('ed', 'approve')).status, await features.history()]).toEqual([409, []]);
    expect((await api('pat', 'delete', '/features/old')).body).toMatchObject({
      state: 'pending',
      after: null,
    });
    expect(outcome(await api('ed', 'post', '/reviews/nothing/reject'))).toEqual([
      404,
      'UNKNOWN_PROPOSAL',
    ]);
  });

  it('do not apply a proposal whose flag has changed since', async () => {
    const { api, decide, features } = await proposed();
    await features.set('lists', 'disabled');
    expect((await api('vic', 'get', '/reviews')).body.entries[0].outdated).toBe(true);
    expect([outcome(await decide('ed', 'approve')), features.evaluate().has('lists')]).toEqual([
      [409, 'CONFLICT'],
      false,
    ]);
  });

  it('outlast a restart, and go out of date when the file changes', async () => {
    const path = `${tempFile('')}.json`;
    await proposed({ store: fileStore(path) });
    const outdated = async (flags) =>
      (await (await site({ flags, store: fileStore(path) })).api('vic', 'get', '/reviews')).body
        .entries[0].outdated;
    expect([await outdated(FLAGS), await outdated({ lists: 'loggedin' })]).toEqual([false, true]);
  });

  it('let nobody approve their own, even after a promotion', async () => {
    let role = 'proposer';
    const { decide } = await proposed({ options: { authorize: () => role } });
    role = 'editor';
    expect((await decide('pat', 'approve')).body.message).toContain('Nobody approves their own');
    expect((await decide('ed', 'approve')).status).toBe(200);
  });
});

describe('export and import', () => {
  const statuses = ({ body }) => body.entries.map(({ name, status }) => `${name} ${status}`);

  it('carry overrides between environments, after a dry run that changes nothing', async () => {
    const [staging, production] = [await site({ flags: { ...FLAGS, extra: 'off' } }), await site()];
    for (const name of ['lists', 'checkout', 'old', 'extra'])
      await staging.features.set(name, 'loggedin');
    await production.features.set('checkout', 'disabled');
    await production.features.set('old', { filter: 'Logged_In' });
    const { body } = await staging.api('vic', 'get', '/export');
    const expected = ['lists created', 'checkout modified', 'old found', 'extra failed'];

    for (const query of ['dryRun=1', 'dryRun', 'dry_run=true']) {
      expect(statuses(await production.api('ed', 'post', `/import?${query}`, body))).toEqual(
        expected,
      );
    }
    expect(await production.features.history()).toHaveLength(2);
    expect(statuses(await production.api('ed', 'post', '/import', body))).toEqual(expected);
    expect(production.features.evaluate({ user: {} }).toJSON()).toEqual([
      'lists',
      'checkout',
      'child',
      'old',
    ]);
  });

  it('judge items together, and fail only those that do not fit', async () => {
    const { api, features } = await site({
      flags: { a: 'off', b: 'off', c: 'on', d: 'on', e: 'off', vault: FLAGS.vault },
    });
    const entries = [
      { name: 'a', rule: { filter: 'feature', feature: 'b', variant: 'v' } },
      { name: 'b', rule: { filter: 'on', variants: ['v'] } },
      { name: 'c', rule: { filter: 'feature', feature: 'd' } },
      { name: 'd', rule: { filter: 'feature', feature: 'c' } },
      { name: 'e' },
      { name: 'vault', rule: 'on' },
      { name: 'a', rule: 'off' },
    ];
    expect(statuses(await api('ed', 'post', '/import', { entries }))).toEqual([
      'a created',
      'b created',
      'c created',
      'd failed',
      'e failed',
      'vault failed',
      'a failed',
    ]);
    expect([features.evaluate().toJSON(), features.problems]).toEqual([['a', 'b', 'c', 'd'], []]);
  });

  it("send a proposer's items for review, and refuse what is not an export", async () => {
    const { api, features } = await site();
    const entries = [{ name: 'lists', rule: 'on' }];
    expect(statuses(await api('pat', 'post', '/import', { entries }))).toEqual([
      'lists needs_review',
    ]);
    expect([await features.history(), names(await api('vic', 'get', '/reviews'))]).toEqual([
      [],
      ['lists'],
    ]);
    for (const body of [{ features: {} }, { format: 2, entries }])
      expect((await api('ed', 'post', '/import', body)).status).toBe(400);
  });

  it('still take an export of format 1', async () => {
    const body = {
      format: 1,
      environment: 'staging',
      entries: [{ name: 'lists', rule: { filter: 'users', users: ['007'] } }],
    };
    expect(statuses(await (await site()).api('ed', 'post', '/import', body))).toEqual([
      'lists created',
    ]);
  });
});

it("gives a flag's usage, and starts, resumes, pauses and stops its rollout", async () => {
  const { api, send, url, monitor } = await site({
    hasMonitor: true,
    routes: (app) =>
      app.get('/drop', (req, res) =>
        res.write(`${req.features.has('lists')}`, () => res.destroy()),
      ),
  });
  const path = '/features/lists/rollout';
  const state = async (id, order) => (await api(id, 'post', path + order, {})).body.state;
  expect(await state('pat', '')).toBe('pending');
  expect((await api('ed', 'post', path, { steps: [5, 100], every: '30m' })).body.percentage).toBe(
    5,
  );
  for (const id of Array(300).keys()) {
    const headers = { ...as({ id }), 'X-Forwarded-For': '198.18.0.1' };
    const flags = await (await fetch(url, { headers })).json();
    if (flags.includes('lists'))
      await fetch(`${url}/drop`, { headers })
        .then((r) => r.text())
        .catch(() => {});
  }
  await advanceUntil(async () => expect((await monitor.rollout('lists')).state).toBe('paused'));
  expect((await api('vic', 'get', path)).body.reason).toContain('unfinished response');
  expect([await state('pat', '/resume'), await state('ed', '/resume')]).toEqual([
    'pending',
    'running',
  ]);
  expect([await state('pat', '/pause'), await state('ed', '/pause')]).toEqual([
    'pending',
    'paused',
  ]);
  expect([await state('pat', '/stop'), await state('ed', '/stop')]).toEqual(['pending', 'stopped']);
  expect((await api('vic', 'get', '/features/lists/usage')).body.routes).toContain('/drop');
  await send('vic', 'get', '/features/lists/usage.json').expect(200);
});

it('takes a search for a person as a form', async () => {
  const { api, features } = await site();
  await features.set('lists', { filter: 'users', users: ['ann'] }, { author: 'eve' });
  await features.set('old', 'disabled', { author: 'bob' });
  expect((await api('vic', 'post', '/who', 'user=ann&key=lists')).body.entries).toMatchObject([
    { name: 'lists', enabled: true },
  ]);
  expect(names(await api('vic', 'post', '/recentchanges', 'author=eve'))).toEqual(['lists']);
});

it('has had every success in the OpenAPI file checked against a real response', async () => {
  const successes = Object.entries((await openApi()).paths).flatMap(([path, operations]) =>
    Object.entries(operations).flatMap(([method, { responses = {} }]) =>
      Object.keys(responses)
        .filter((status) => status < 300 && responses[status].content['application/json'])
        .map((status) => `${method} ${path} ${status}`),
    ),
  );
  expect([...checked]).toEqual(expect.arrayContaining(successes));
});
