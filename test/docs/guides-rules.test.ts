// The guides about who gets a flag, and about reading it in code.
import express from 'express';
import { memoryStore } from 'express-features';
import { as, listen, sendFlags } from '../support/apps';
import { eventually, fromText } from '../support/flags';
import { describePage } from '../support/samples';
import { guideApp } from './guide-app';

const flagsOf = (yaml, context, options) => [...fromText(yaml, options).evaluate(context)];
const IDS = Array.from({ length: 1000 }, (_, id) => id);

describePage('docs/guides/users.md', (sample) => {
  it('reads req.user', async () => {
    const { app, paste, get } = guideApp(sample('yaml'));
    paste(sample('js', 'isAdmin: false'));
    app.get('/', sendFlags);
    await get('/').expect(['account', 'reports']);
  });

  it('maps a user of another shape', async () => {
    const { app, paste, get } = guideApp(sample('yaml'), { middleware: false });
    app.use('/in', (req, res, next) => {
      res.locals.account = { username: 'ann', userRoles: ['staff'], isOwner: true };
      next();
    });
    paste(sample('js', 'function user'));
    app.use(sendFlags);
    await get('/in').expect(['account', 'reports', 'billing']);
    await get('/out').expect([]);
  });
});

describePage('docs/guides/targeting.md', (sample) => {
  it.each([
    ['lending', { user: { id: 17 } }, ['reports']],
    ['lending', { user: { id: 1, groups: ['testers'] } }, ['lending']],
    ['schedule', { now: new Date('2027-11-25T23:59Z') }, []],
    ['schedule', { now: new Date('2027-11-26T00:00Z') }, ['sale']],
    ['schedule', { now: new Date('2027-11-30T14:00Z') }, []],
    [
      'except',
      { user: { id: 'ann', plan: 'premium', isAdmin: true } },
      ['support', 'premium-chat'],
    ],
    ['except', { user: { id: 'bob', plan: 'premium', groups: ['helpdesk'] } }, ['support']],
    ['segments', { user: { id: 1, email: 'ann@example.org' } }, ['new-editor', 'new-inbox']],
    ['segments', { user: { id: 1, email: 'ann@example.com' } }, []],
  ])('has a sample with "%s" that gives %j the flags %j', (text, context, expected) => {
    expect(flagsOf(sample('yaml', text), context)).toEqual(expected);
  });

  it('reads attributes from the middleware, and then from the user', async () => {
    const { app, paste, get } = guideApp(sample('yaml', 'euro-prices'), { middleware: false });
    paste(sample('js'));
    app.use(sendFlags);
    await get('/').set('CF-IPCountry', 'DE').expect(['euro-prices']);
    await get('/')
      .set({ 'CF-IPCountry': 'US', ...as({ id: 1, plan: 'premium', org: { id: 42 } }) })
      .expect(['exports', 'early-access']);
  });

  it('replaces a rule in one environment', () => {
    const yaml = sample('yaml', 'environments');
    expect(flagsOf(yaml, {}, { environment: 'staging' })).toEqual(['debug']);
    expect(flagsOf(yaml, {}, { environment: 'production' })).toEqual([]);
  });
});

describePage('docs/guides/ab-tests.md', (sample) => {
  function whoHas(yaml, name, contextOf) {
    const features = fromText(yaml);
    return IDS.filter((id) => features.evaluate(contextOf(id)).has(name));
  }

  it('gives the flag to a quarter, who keep it when the share grows', () => {
    const yaml = sample('yaml', 'search-v2');
    const [quarter, half] = [yaml, yaml.replace('25', '50')].map((each) =>
      whoHas(each, 'search-v2', (id) => ({ user: { id } })),
    );
    expect(quarter.length / IDS.length).toBeCloseTo(0.25, 1);
    expect(half).toEqual(expect.arrayContaining(quarter));
  });

  it('keeps a browser, or a company, on one side', () => {
    const yaml = sample('yaml', 'by: visitor');
    expect(whoHas(yaml, 'new-basket', (id) => ({ visitorId: `v${id}`, user: { id } }))).toEqual(
      whoHas(yaml, 'new-basket', (id) => ({ visitorId: `v${id}` })),
    );
    const colleagues = (name) => (id) => ({ user: { id: name + id, company: { id } } });
    const companies = whoHas(yaml, 'new-billing', colleagues('ann'));
    expect(companies.length / IDS.length).toBeCloseTo(0.1, 1);
    expect(whoHas(yaml, 'new-billing', colleagues('bob'))).toEqual(companies);
  });

  it('reads a variant and its value, or the fallback', async () => {
    const { features, paste, get } = guideApp(sample('yaml', 'variants'), { store: memoryStore() });
    paste(sample('js', "app.get('/checkout'"));
    const seen = new Set();
    for (const id of IDS.slice(0, 10)) seen.add((await get('/checkout').set(as({ id }))).text);
    expect([...seen].sort()).toEqual([
      '{"variant":"classic","steps":3}',
      '{"variant":"one_page","steps":1}',
    ]);
    await features.set('checkout', 'disabled');
    await get('/checkout').expect({ steps: 3 });
  });

  async function measuredShop(setUp) {
    const events = [];
    const analytics = express().use(express.json(), (req, res) => res.json(events.push(req.body)));
    const env = { ANALYTICS_URL: await listen(analytics) };
    const site = guideApp(`${sample('yaml', 'variants')}  plain: enabled`, { middleware: !setUp });
    if (setUp) site.paste(setUp);
    site.paste(sample('js', "app.get('/checkout'"));
    site.paste(sample('js', "'evaluation'"), { process: { env } });
    site.app.get('/plain', (req, res) => res.json(req.features.has('plain')));
    return { ...site, sent: (expected) => eventually(() => expect(events).toEqual(expected)) };
  }
  const viewed = (id, { body: { variant } }) => ({
    event: 'experiment_viewed',
    experiment: 'checkout',
    variant,
    id,
  });

  it('sends one event for each request, and leaves other pages public', async () => {
    const { get, sent } = await measuredShop();
    const { headers } = await get('/plain');
    expect([headers['set-cookie'], headers['cache-control']]).toEqual([undefined, undefined]);
    const first = viewed(7, await get('/checkout').set(as({ id: 7 })));
    await sent([first]);
    const anonymous = await get('/checkout');
    const [, id] = /features_visitor=([^;]+)/.exec(anonymous.headers['set-cookie']);
    await sent([first, viewed(id, anonymous)]);
  });

  it("uses the analytics tool's own id", async () => {
    const { get, sent } = await measuredShop(sample('js', 'analytics_id'));
    await sent([viewed('a1', await get('/checkout').set('Cookie', 'analytics_id=a1'))]);
  });
});

describePage('docs/guides/jobs.md', (sample) => {
  const DIGEST = { digest: { filter: 'users', users: ['ann'] } };
  const [ann, bob] = [{ id: 'ann' }, { id: 'bob' }];

  it('evaluates for each user', async () => {
    const { digestReaders } = guideApp(DIGEST).paste(sample('js', 'digestReaders'));
    expect(await digestReaders([ann, bob])).toEqual([ann]);
  });

  it('finds the context of a job or a request, and otherwise has no personal flag', async () => {
    const { paste, get } = guideApp(DIGEST);
    const code = ['function subject', 'subjectFor', 'featureContext'].map((t) => sample('js', t));
    const { subject, subjectFor } = paste(code.join('\n'));
    expect([ann, bob].map(subjectFor)).toEqual(['Your weekly digest', 'Your news']);
    await get('/subject').set(as(ann)).expect('Your weekly digest');
    expect(subject()).toBe('Your news');
  });

  it('skips a gated function while the flag is off', () => {
    const { features, paste } = guideApp(DIGEST);
    const { buildDigest } = paste(sample('js', 'buildDigest'));
    const results = [ann, bob].map((user) => features.run({ user }, () => buildDigest(user.id)));
    expect(results).toEqual(['News for ann', undefined]);
  });
});

describePage('docs/guides/openfeature.md', (sample) => {
  const STAFF = { lists: { filter: 'usergroup', usergroup: 'staff' } };

  it('answers through the SDK', async () => {
    const { hasLists, OpenFeature } = guideApp(STAFF).paste(sample('js', 'FeaturesProvider'));
    expect(await hasLists({ id: '7', groups: ['staff'] })).toBe(true);
    expect(await hasLists({ id: '8', groups: [] })).toBe(false);
    await OpenFeature.close();
  });

  it('answers over HTTP, to those who have the token', async () => {
    const { paste, post } = guideApp(STAFF);
    paste(sample('js', 'ofrepRouter'), { process: { env: { FLAGS_TOKEN: 'your-token' } } });
    const [head, body] = sample('http').split('\n\n');
    const [first, ...headers] = head.split('\n');
    const send = () =>
      post(first.replace('POST ', ''))
        .set(Object.fromEntries(headers.map((line) => line.split(': '))))
        .send(body);
    expect((await send().expect(200)).body.value).toBe(true);
    await send().unset('Authorization').expect(401);
  });

  // test/openfeature runs this sample against the real SDK.
  it('marks a flag that failed on the span', () => {
    const addEvent = jest.fn();
    const filters = { broken: () => JSON.parse('') };
    const { features, paste } = guideApp({ off: 'disabled', bad: 'broken' }, { filters });
    const trace = { getActiveSpan: () => ({ addEvent }) };
    paste(sample('js', '@opentelemetry/api'), { require: () => ({ trace }) });
    for (const name of ['off', 'bad']) features.evaluate().has(name);
    const errors = addEvent.mock.calls.map(([, attributes]) => attributes['error.type']);
    expect(errors).toEqual([undefined, 'CALLBACK_FAILED']);
  });
});
