import express from 'express';
import { featureMiddleware } from 'express-features';
import request from 'supertest';
import { as, logInFromHeader, sendFlags } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { fromText, open, problemsOf } from '../support/flags';
import { describePage, enterFolder, runSample } from '../support/samples';

function setVariables(variables) {
  const before = process.env;
  const given = Object.entries(variables).filter(([, value]) => value !== undefined);
  process.env = { ...before, ...Object.fromEntries(given) };
  afterTest(() => (process.env = before));
}

/** Runs a sample that loads `config/features.yml` for itself. */
function featuresOf(code, config) {
  enterFolder({ 'config/features.yml': config });
  return runSample(code, { flags: { createFeatures: open }, process }).features;
}

function appOf(code, features) {
  const app = express().use(logInFromHeader);
  runSample(code, { app, features, flags: { featureMiddleware } });
  return app;
}

const get = async (app, path, user) =>
  (
    await request(app)
      .get(path)
      .set(user ? as(user) : {})
      .expect(200)
  ).body;

describePage('docs/guides/from-env-variables.md', (sample) => {
  const run = (text, scope) => runSample(sample('js', text), { process, ...scope });
  const configWith = (text, options) => fromText(sample('yaml', text), options);
  const sitesApp = (features) => appOf(sample('js', 'featureMiddleware'), features);
  const USERS = [
    undefined,
    { id: 1 },
    { id: 2, site: 'AA' },
    { id: 3, site: 'BB' },
    { id: 4, site: 'A' },
  ];

  it.each([
    [undefined, false, false],
    ['', false, false],
    ['false', false, false],
    ['true', true, true],
    ...['TRUE', '1', 'yes', 'on'].map((value) => [value, false, true]),
  ])('a switch set to %p was %p, and is %p', (FEATURE_LISTS, before, after) => {
    setVariables({ FEATURE_LISTS });
    expect(run('listsAreOn').listsAreOn()).toBe(before);
    expect(configWith('FEATURE_LISTS').evaluate().has('lists')).toBe(after);
  });

  it('a misspelt switch stops the app', () => {
    setVariables({ FEATURE_LISTS: 'ture' });
    expect(problemsOf(sample('yaml', 'FEATURE_LISTS'))).toEqual([expect.stringContaining('ture')]);
  });

  it.each([undefined, '', 'AA', 'AA,BB', 'AA, BB', '***', 'AA,***'])(
    'the sites %p give everyone the same answer',
    async (ACTIVE_SITES) => {
      setVariables({ ACTIVE_SITES });
      const { visitsAreOn } = run('function visitsAreOn');
      const features = configWith('ACTIVE_SITES');
      const app = sitesApp(features).get('/', sendFlags);
      for (const user of USERS) {
        expect((await get(app, '/', user)).includes('visits')).toBe(visitsAreOn(user));
      }
      expect(features.problems).toEqual([]);
    },
  );

  it.each([undefined, '', 'search', 'export,search', 'search, export', 'Search,old'])(
    'the list of flags %p turns the same ones on',
    (ENABLED_FEATURES) => {
      setVariables({ ENABLED_FEATURES });
      const features = featuresOf(sample('js', 'createFeatures'), sample('yaml', 'ENABLED_search'));
      expect([...features.evaluate()]).toEqual(['search', 'export'].filter(run('const isOn').isOn));
    },
  );

  it.each([undefined, '2027-03-01', '2027-03-01T01:00+01:00'])(
    'the start date %p turns the flag on at the same moment',
    (HISTORY_FROM) => {
      setVariables({ HISTORY_FROM });
      const features = configWith('HISTORY_FROM');
      for (const time of [-1, 0, 1].map((ms) => Date.UTC(2027, 2, 1) + ms)) {
        const { historyIsOn } = run('historyIsOn', {
          Date: { parse: Date.parse, now: () => time },
        });
        expect(features.evaluate({ now: new Date(time) }).has('history')).toBe(historyIsOn());
      }
    },
  );

  it.each([
    [undefined, [], []],
    ['AA,007', ['AA', '007'], ['AA', '007']],
    ['AA, BB', ['AA'], ['AA', 'BB']],
  ])('the courts %p matched %p, and match %p', (MEDIATION_COURTS, before, after) => {
    setVariables({ MEDIATION_COURTS });
    const matching = ({ mediationIsOn }) =>
      ['AA', 'BB', '007', '7', undefined].filter((court) => mediationIsOn({ court }));
    const features = configWith('MEDIATION_COURTS');
    expect(matching(run('MEDIATION_COURTS'))).toEqual(before);
    expect(matching(run('features.evaluate', { features }))).toEqual(after);
  });

  it('the comparison logs only a visitor for whom the file and the variable differ', async () => {
    setVariables({ ACTIVE_SITES: 'AA' });
    const app = sitesApp(configWith('environments', { environment: 'production' }));
    const warn = jest.fn();
    run('console.warn', { app, console: { warn }, ...run('function visitsAreOn') });
    app.get('/', sendFlags);
    for (const user of USERS) await get(app, '/', user);
    expect(warn.mock.calls).toEqual([[expect.objectContaining({ name: 'visits', enabled: true })]]);
  });
});

describePage('docs/guides/from-launchdarkly-or-flipt.md', (sample) => {
  // Other products' calls, which are not run, since their clients are not our dependencies.
  beforeAll(() =>
    ['launchDarkly.variation', 'flipt.evaluateBoolean'].map((call) => sample('js', call)),
  );

  // The answers below are those of @launchdarkly/node-server-sdk 9.13.7 and
  // @flipt-io/flipt-client-js 0.5.1, given the same targeting.
  it.each([
    [{ username: 'ann', site: 'ZZ' }, true],
    [{ username: 'cy', site: 'BB' }, true],
    [{ username: 'cy', site: 'ZZ' }, false],
    [{ username: 'Ann', site: 'aa' }, false],
  ])('%j gets the answer that both products give', async (user, answer) => {
    const app = appOf(sample('js', 'featureMiddleware'), fromText(sample('yaml', 'pilot-sites')));
    expect(await get(app, '/visits', user)).toBe(answer);
  });

  it.each([
    ['search', [8, 9, 10, 14, 16, 23, 25, 34, 36, 38, 39]],
    ['checkout', [2, 9, 10, 13, 16, 17, 23, 24, 27, 30, 36]],
  ])('the old hash keeps the same people in %s', (name, inside) => {
    const features = featuresOf(sample('js', 'createHash'), sample('yaml', 'flipt-share'));
    const has = (number) => features.evaluate({ user: { id: `user${number}` } }).has(name);
    expect([...Array(40).keys()].filter(has)).toEqual(inside);
    expect(features.evaluate().has(name)).toBe(false);
    expect(features.problems).toEqual([]);
  });

  it('the comparison keeps the old answer, and logs only a difference', () => {
    const warn = jest.fn();
    const { compared } = runSample(sample('js', 'function compared'), { console: { warn } });
    const features = fromText(sample('yaml', 'pilot-sites'));
    const req = { features: features.evaluate({ user: { id: 'ann' } }) };
    expect([true, false].map((old) => compared(req, 'visits', old))).toEqual([true, false]);
    expect(warn.mock.calls).toEqual([[expect.objectContaining({ name: 'visits', enabled: true })]]);
  });
});
