import request from 'supertest';
import { appWith, cookiesOf, listen, sendFlags } from '../support/apps';
import { withFlags } from '../support/flags';

const share = (percentage, more) => ({ filter: 'percentage', percentage, ...more });
const everyone = Array.from({ length: 20_000 }, (_, id) => ({ user: { id } }));

describe('percentage', () => {
  it.each([
    ['gr1', 123, 72211],
    ['checkout', '42', 84453],
    ['checkout', 'josé', 41803],
    ['checkout', '用户', 37933],
  ])('puts %s:%s at position %i', (name, id, position) => {
    const isOnAt = (below) =>
      withFlags({ [name]: share(below / 1000) })
        .evaluate({ user: { id } })
        .has(name);
    expect([isOnAt(position), isOnAt(position + 1)]).toEqual([false, true]);
  });

  it('keeps rollouts independent, and drops nobody when raised', () => {
    const features = withFlags({
      a: share(10),
      b: share('10%'),
      wider: share(20, { seed: 'a' }),
      tiny: share(0.5),
    });
    const count = (test) => everyone.filter((context) => test(features.evaluate(context))).length;
    expect(count((set) => set.has('a')) / everyone.length).toBeCloseTo(0.1, 1.8);
    expect(count((set) => set.has('a') && set.has('b')) / everyone.length).toBeCloseTo(0.01, 2.3);
    expect(count((set) => set.has('tiny')) / everyone.length).toBeCloseTo(0.005, 2.3);
    expect(count((set) => set.has('a') && !set.has('wider'))).toBe(0);
  });

  // checkout:42 is at 84.453%, and checkout:josé at 41.803%.
  it.each([
    [undefined, { user: { id: 'josé' }, visitorId: '42' }, true],
    [undefined, { user: {}, visitorId: 'josé' }, true],
    ['user', { visitorId: 'josé' }, false],
    ['Visitor', { user: { id: 42 }, visitorId: 'josé' }, true],
    ['org.id', { user: { id: 42, org: { id: 'josé' } } }, true],
    ['org.id', { user: { id: 'josé' } }, false],
  ])('by %s answers %j with %p', (by, context, expected) => {
    const features = withFlags({ checkout: share(50, by && { by }) });
    expect(features.evaluate(context).has('checkout')).toBe(expected);
  });

  it('with no id is on only at 100, and only with no "by"', () => {
    const features = withFlags({
      most: share(99.999),
      all: share(100),
      byUser: share(100, { by: 'user' }),
    });
    expect(features.evaluate().toJSON()).toEqual(['all']);
  });

  it('gives an anonymous visitor one answer, from the first response on', async () => {
    const halves = Object.fromEntries(
      Array.from({ length: 30 }, (_, index) => [`f${index}`, share(50)]),
    );
    const agent = request.agent(await listen(appWith(withFlags(halves)).get('/', sendFlags)));
    const answers = new Set();
    for (let visit = 0; visit < 20; visit++) answers.add((await agent.get('/')).text);
    expect(answers.size).toBe(1);
    expect(JSON.parse([...answers][0]).length).toBeGreaterThan(0);
  });

  it('sets no cookie at 0 or 100', async () => {
    const app = appWith(withFlags({ none: share(0), all: share(100) })).get('/', sendFlags);
    const response = await request(app).get('/');
    expect([response.body, cookiesOf(response)]).toEqual([['all'], []]);
  });
});

describe('ramp', () => {
  const ramp = { filter: 'ramp', start: '2027-01-01', end: '2027-01-05', from: 20, to: 60 };

  it.each([
    ['2026-12-31T23:59:59Z', 0],
    ['2027-01-01', 20],
    ['2027-01-02', 30],
    ['2027-01-05', 60],
    ['2030-01-01', 60],
  ])('at %s is the same as %i%%', (time, percentage) => {
    const features = withFlags({ ramp, fixed: share(percentage, { seed: 'ramp' }) });
    const differing = everyone.slice(0, 2000).filter((context) => {
      const set = features.evaluate({ ...context, now: new Date(time) });
      return set.has('ramp') !== set.has('fixed');
    });
    expect(differing).toEqual([]);
  });
});
