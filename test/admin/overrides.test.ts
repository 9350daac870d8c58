// Bringing the config file back in line with the store.
import { memoryStore } from 'express-features';
import { parse, parseDocument } from 'yaml';
import { afterTest } from '../support/cleanup';
import { eventually } from '../support/eventually';
import { fromText, tempFile } from '../support/flags';
import { site, textOf } from './site';

const FILE = `
shared: &shared { filter: percentage, percentage: 5, owner: search }
features:
  lists: { filter: admin, title: 'Lists: new', owner: web, expires: 2099-01-01, client: true }
  look: { filter: enabled, variants: [{ name: green, weight: 3, value: { hex: '#0f0' } }, { name: blue, weight: 1 }] }
  pay: { filter: enabled, title: Pay, except: admin }
  wallet: { filter: feature, feature: pay }
  search: { <<: *shared, percentage: { env: TEST_PERCENT, default: 10 } }
  beta: [admin, { filter: users, users: ['1.10', '007'] }, { filter: percentage, percentage: { env: TEST_PERCENT } }]
  'true': disabled
environments:
  production:
    pay: { filter: loggedin, owner: payments, except: null }
  staging:
`;
const USERS = [undefined, { id: '1.10' }, { id: '007' }, { id: 'a', isAdmin: true }].concat(
  Array.from({ length: 200 }, (_, id) => ({ id })),
);

function setPercent(value) {
  process.env.TEST_PERCENT = value;
  afterTest(() => delete process.env.TEST_PERCENT);
}
beforeEach(() => setPercent('30'));

const deploy = (text, store, more) =>
  site({ config: tempFile(text), store, environment: 'production', watch: false, ...more });

const answersOf = (features) =>
  USERS.map((user) => {
    const set = features.evaluate({ user });
    return [...features.flags.keys()].map((name) => [set.has(name), set.variant(name)]);
  });

async function yamlOn({ send }) {
  const { text } = await send('vic', 'get', '/overrides').expect(200);
  const html = /<pre>([^]*)<\/pre>/.exec(text)?.[1];
  const entities = { quot: '"', '#39': "'", lt: '<', gt: '>', amp: '&', '#92': '\\' };
  return html?.replace(/&(#?\w+);/g, (_, name) => entities[name]);
}

/** Puts each entry in place of the one with the same name. */
function paste(text, yaml, environment = 'production') {
  const [file, lines] = [parseDocument(text), parseDocument(yaml)];
  for (const path of [['features'], ['environments', environment]])
    for (const { key, value } of lines.getIn(path)?.items ?? [])
      file.setIn([...path, key.value], value);
  return String(file);
}

const overridden = (features) =>
  [...features.flags.values()]
    .filter(({ source }) => source === 'override')
    .map(({ name }) => name);

it('gives YAML that loads to the same answers, after which one press resets every override', async () => {
  const store = memoryStore();
  const old = await deploy(FILE, store);
  const ids = Array.from({ length: 3000 }, (_, id) => `${id * 2}`);
  const overrides = {
    lists: [{ filter: 'users', users: [...ids, '007', '<b>"x", #y'] }, 'admin'],
    look: { filter: 'percentage', percentage: 50, variantsSeed: 'two' },
    pay: { filter: 'percentage', percentage: 60 },
    search: { except: { filter: 'users', users: ids } },
    beta: { title: 'Beta' },
    true: 'enabled',
  };
  for (const [name, rule] of Object.entries(overrides)) await old.features.set(name, rule);
  const yaml = await yamlOn(old);
  expect(parse(yaml)).toMatchObject({
    features: {
      lists: { title: 'Lists: new', owner: 'web', expires: '2099-01-01', client: true },
    },
  });
  expect(parse(yaml).environments).toEqual({
    production: {
      pay: { filter: 'percentage', percentage: 60, owner: 'payments', except: null },
      // These go on reading their variable, from their entries under `features`.
      search: overrides.search,
      beta: overrides.beta,
    },
  });
  const [text, answers] = [paste(FILE, yaml), answersOf(old.features)];
  expect(answersOf(fromText(text, { environment: 'production' }))).toEqual(answers);

  const notices = [];
  const now = await deploy(text, store, { options: { notify: (each) => notices.push(each) } });
  expect(await yamlOn(now)).toBeUndefined();
  expect(textOf(await now.send('ed', 'get', '/overrides'))).toContain('Reset 6 matching overrides');
  for (const done of ['reset', 'unmatched'])
    await now.form('ed', '/overrides', {}).expect('Location', new RegExp(done));
  expect([overridden(now.features), answersOf(now.features)]).toEqual([[], answers]);
  await eventually(() =>
    expect(notices.map(({ name }) => name)).toEqual(Object.keys(overrides).sort()),
  );
});

it('gives staging YAML that changes nothing in production', async () => {
  const file = paste(FILE.replace('  staging:', '  staging: { look: off }'), '{}');
  const staging = await deploy(file, memoryStore(), { environment: 'staging' });
  await staging.features.set('lists', 'enabled');
  await staging.features.set('search', { except: 'admin' });
  const text = paste(file, await yamlOn(staging), 'staging');
  const answersIn = (each, environment) => answersOf(fromText(each, { environment }));
  expect(answersIn(text, 'staging')).toEqual(answersOf(staging.features));
  expect(answersIn(text, 'production')).toEqual(answersIn(file, 'production'));
});

it('does not take the present value of a variable for a match, and warns of replacing it', async () => {
  const found = await deploy(FILE, memoryStore());
  await found.features.set('search', { filter: 'percentage', percentage: 30 });
  await found.form('ed', '/overrides', {}).expect('Location', /unmatched/);
  expect(textOf(await found.send('ed', 'get', '/overrides'))).toContain(
    'The file reads TEST_PERCENT from the environment, and the new entry does not.',
  );
});

it("gives no entry that would drop a variable of the environment's own", async () => {
  const file = FILE.replace(
    'except: null',
    'except: { filter: percentage, percentage: { env: TEST_PERCENT } }',
  );
  const found = await deploy(file, memoryStore());
  await found.features.set('pay', 'enabled');
  expect(await yamlOn(found)).toBeUndefined();
  expect(textOf(await found.send('ed', 'get', '/overrides'))).toContain('Edit it by hand');
});

it('judges at the time of the write, and by every field', async () => {
  const { features, send, form } = await deploy(FILE, memoryStore());
  for (const name of ['lists', 'look', 'pay'])
    await features.set(name, { lists: 'admin', look: 'on', pay: 'loggedin' }[name]);
  expect(textOf(await send('ed', 'get', '/overrides'))).toContain('Reset 3 matching');
  await features.set('lists', { filter: 'admin', client: false });
  await features.set('look', 'disabled');
  await form('ed', '/overrides?dryRun', {}).expect(400);
  await form('ed', '/overrides', {}).expect(303);
  expect(overridden(features)).toEqual(['lists', 'look']);
});

it('keeps the overrides that still have a use, and says why', async () => {
  const store = memoryStore();
  const before = { pay: 'on', gone: 'on', vault: 'on', safe: 'on', odd: 'on', grow: 'off' };
  const wallet = { filter: 'feature', feature: 'pay' };
  const old = await site({ flags: { ...before, wallet }, store, hasMonitor: true });
  for (const name of ['gone', 'vault', 'safe']) await old.features.set(name, 'admin');
  await old.features.set('wallet', 'disabled');
  await old.features.set('odd', { filter: 'feature', feature: 'gone' });
  await old.monitor.startRollout('grow');

  const flags = {
    pay: 'on',
    vault: { filter: 'enabled', locked: true },
    safe: { filter: 'admin', locked: true },
    odd: 'on',
    grow: { filter: 'percentage', percentage: 1 },
    wallet: 'disabled',
  };
  const { send, form, features } = await site({ flags, store });
  await features.ready();
  await form('ed', '/overrides', {});
  const resets = (await features.history()).filter(({ after }) => after === null);
  expect(resets.map(({ name }) => name)).toEqual(['safe']);
  expect(textOf(await send('vic', 'get', '/overrides'))).toMatch(
    /gone Its flag is not in .* grow .* rollout\. odd It can't be used .* vault .* locked .* wallet It is a kill/,
  );
});

it('lets a proposer propose, for as long as the file agrees', async () => {
  const store = memoryStore();
  const first = await site({ flags: { a: 'on', b: 'on' }, store });
  for (const name of ['a', 'b']) await first.features.set(name, 'on');
  for (const click of [1, 2])
    await first.form('pat', '/overrides', { click }).expect('Location', /proposed/);
  expect(overridden(first.features)).toEqual(['a', 'b']);

  const { api } = await site({ flags: { a: 'on', b: 'off' }, store });
  const statuses = {};
  for (const { id, name } of (await api('ed', 'get', '/reviews')).body.entries)
    statuses[name] = (await api('ed', 'post', `/reviews/${id}/approve`)).status;
  expect(statuses).toEqual({ a: 200, b: 409 });
});

it('still says what a decided proposal did, once the file has caught up with it', async () => {
  const store = memoryStore();
  const { api } = await site({ flags: { a: 'off' }, store });
  const { id } = (await api('pat', 'put', '/features/a', { rule: 'on' })).body;
  await api('ed', 'post', `/reviews/${id}/approve`);
  const { send } = await site({ flags: { a: 'on' }, store });
  expect(textOf(await send('vic', 'get', '/reviews?show=decided'))).toContain('Turns the flag on');
});
