// The guides that use the command or a store, in a folder with the package installed.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { addFeatureHelpers, fileStore, memoryStore } from 'express-features';
import { adminRouter } from 'express-features/admin';
import nunjucks from 'nunjucks';
import request from 'supertest';
import UnleashClient from 'unleash-client/lib/client';
import { defaultStrategies } from 'unleash-client/lib/strategy';
import { parse } from 'yaml';
import { as } from '../support/apps';
import { afterTest } from '../support/cleanup';
import { eventually, fromText, open, ROOT } from '../support/flags';
import { describePage, enterFolder, runSample, samplesOf } from '../support/samples';
import { becomes, describeOnServer } from '../support/stores';
import { guideApp } from './guide-app';
import { installedApp } from './installed-app';

const CONFIG = 'config/features.yml';

/** An installed app whose flags are open in this process, on the file store that the guides name. */
async function runningApp(files) {
  const app = await installedApp(files);
  const store = fileStore(join(app.folder, 'data/features.json'));
  const features = open({ config: join(app.folder, CONFIG), store, environment: 'production' });
  return { ...app, features };
}

describePage('docs/guides/testing.md', (sample) => {
  it('has tests that pass', async () => {
    const names = ['flags.test.js', 'home.test.js', 'checkout.test.js'];
    const { run } = await installedApp({
      ...Object.fromEntries(names.map((name) => [name, sample('js', `// ${name}`)])),
      [CONFIG]: `features:
        lists: admin
        home-v2: opt-in
        checkout: { filter: disabled, variants: [classic, one_page] }`,
      'app.js': `const flags = require('express-features');
        const features = flags.createFeatures({ config: '${CONFIG}' });
        const app = require('express')().use(flags.featureMiddleware(features));
        app.get('/', (req, res) => res.send(req.features.has('lists') ? 'Lists' : 'Home'));
        module.exports = { app, features };`,
    });
    expect(await run(sample('sh'))).toMatch(/pass 7\n.*fail 0/);
  });
});

describePage('docs/guides/stores.md', (sample) => {
  async function start(code, env) {
    const { features } = runSample(code, { process: { env } });
    afterTest(() => features.close());
    await features.ready();
    return features;
  }

  it('hears the command through a file, and reports its health', async () => {
    const { run, folder } = await installedApp({ [CONFIG]: 'features: { lists: disabled }' });
    const before = process.cwd();
    process.chdir(folder);
    afterTest(() => process.chdir(before));
    const features = await start(sample('js', 'fileStore'));
    await run(sample('sh'));
    await becomes(features, 'lists', true);

    const app = express();
    runSample(sample('js', '/health'), { app, features });
    await request(app).get('/health/flags').expect({ stale: false });
  });

  // Read out here, so that they count as run where there is no server.
  for (const [kind, variable, code] of [
    ['Redis', 'REDIS_URL', sample('js', 'redisStore')],
    ['PostgreSQL', 'DATABASE_URL', sample('js', 'postgresStore')],
  ]) {
    describeOnServer(kind, 'the sample', (server) => {
      it('shares a change, and starts from its backup while the server is down', async () => {
        enterFolder({ [CONFIG]: 'features: { lists: disabled }' });
        const env = { [variable]: server.url };
        const [one, other] = [await start(code, env), await start(code, env)];
        await one.set('lists', 'enabled');
        await becomes(other, 'lists', true);
        await Promise.all([one.close(), other.close()]);

        await server.kill();
        jest.spyOn(console, 'warn').mockImplementation(() => {});
        const late = await start(code, env);
        expect([late.evaluate().has('lists'), late.status().stale]).toEqual([true, true]);
      });
    });
  }
});

describePage('docs/guides/turning-off.md', (sample) => {
  it('turns a flag off with the command, and resets it', async () => {
    const { run, features } = await runningApp({ [CONFIG]: 'features: { checkout: enabled }' });
    const env = { DATABASE_URL: 'data/features.json' };
    await run(sample('sh', 'set checkout disabled'), env);
    await becomes(features, 'checkout', false);
    const dashboard = express().use(adminRouter(features, { authorize: () => 'editor' }));
    await request(dashboard)
      .get('/features/checkout')
      .expect(/Turn back on/);
    await run(sample('sh', 'reset'), env);
    await becomes(features, 'checkout', true);
  });

  it.each(['features:\n  checkout: {', 'environments'])(
    'beats an override with the sample that has %j, only while it is locked',
    async (text) => {
      const options = { store: memoryStore(), environment: 'production' };
      await fromText('features: { checkout: disabled }', options).set('checkout', 'enabled');
      const locked = sample('yaml', text);
      const answers = [locked, locked.replace(', locked: true', '')].map((yaml) =>
        fromText(yaml, options).evaluate().has('checkout'),
      );
      expect(answers).toEqual([false, true]);
    },
  );

  it('takes back a change with the rule that the history shows', async () => {
    const { run, features } = await runningApp({ [CONFIG]: 'features: { checkout: admin }' });
    const env = { DATABASE_URL: 'data/features.json' };
    await features.set('checkout', { filter: 'percentage', percentage: 10 });
    await features.set('checkout', 'enabled');
    const [, rule] = /'(.*)'/.exec(sample('sh', 'percentage'));
    expect(await run(sample('sh', 'history'), env)).toContain(`${rule} → enabled`);
    await run(sample('sh', 'percentage'), env);
    await becomes(features, 'checkout', false);
  });

  it('can reset the override while the flag is still locked', async () => {
    const { run, write, features } = await runningApp({
      [CONFIG]: 'features: { checkout: admin }',
    });
    await features.set('checkout', 'enabled');
    write({ [CONFIG]: sample('yaml', 'features:\n  checkout: {') });
    await run(sample('sh', 'reset'), { DATABASE_URL: 'data/features.json' });
    await eventually(async () => expect((await features.history())[0].after).toBeNull());
  });
});

describePage('docs/guides/overrides.md', (sample) => {
  it('moves one override into the file, and drops another', async () => {
    const { run, write, features } = await runningApp({
      [CONFIG]: 'features: { search-v2: { filter: admin, owner: Web team }, lists: enabled }',
    });
    await features.set('search-v2', { filter: 'percentage', percentage: 25 });
    expect(await run(sample('sh', 'list --store'))).toMatch(/search-v2.*25%/);

    const dashboard = express().use(adminRouter(features, { authorize: () => 'viewer' }));
    const [, shown] = /<pre>([^]*)<\/pre>/.exec((await request(dashboard).get('/overrides')).text);
    expect(parse(shown.replaceAll('&#39;', "'"))).toEqual(parse(sample('yaml')));

    await features.set('lists', 'disabled');
    write({ [CONFIG]: `${sample('yaml')}  lists: enabled\n` });
    const sources = (...expected) =>
      eventually(() =>
        expect(
          ['search-v2', 'lists'].map((name) => features.evaluate().explain(name).source),
        ).toEqual(expected),
      );
    await run(sample('sh', '--matching'));
    await sources('file', 'override');
    await run(sample('sh', 'reset lists'));
    await sources('file', 'file');
  });
});

describePage('docs/guides/retiring.md', (sample) => {
  it('shows a diff, applies it, and resets the override', async () => {
    const view = "{% if featureEnabled('lists') %}New{% else %}Old{% endif %}";
    const { run, read, features } = await runningApp({
      [CONFIG]: 'features:\n  lists: admin\n  other: admin\n',
      'views/home.njk': view,
    });
    await features.set('lists', 'enabled');
    expect(await run(sample('sh', 'lists --on\n'))).toContain('+New');
    expect(read('views/home.njk')).toBe(view);
    await run(sample('sh', 'lists --on --write'));
    expect([read('views/home.njk'), read(CONFIG)]).toEqual(['New', 'features:\n  other: admin\n']);
    await run(sample('sh', 'reset'));
    await eventually(async () => expect((await features.history())[0].after).toBeNull());
  });

  it('keeps one variant', async () => {
    const { run, read } = await installedApp({
      [CONFIG]: 'features:\n  checkout: { filter: enabled, variants: [classic, one_page] }\n',
      'views/pay.njk': "{% if featureVariant('checkout') == 'one_page' %}1{% else %}3{% endif %}",
    });
    await run(sample('sh', '--variant'));
    expect(read('views/pay.njk')).toBe('1');
  });

  it('needs --force for what only looks like the flag', async () => {
    const { run, shell, read } = await installedApp({
      [CONFIG]: 'features:\n  reports: enabled\n',
      'tables.js': "module.exports = ['reports'];\n",
    });
    const forced = sample('sh', '--force');
    expect(await shell(forced.replace(' --force', ''))).toMatchObject({ code: 1 });
    expect(read(CONFIG)).toContain('reports');
    await run(forced);
    expect(read(CONFIG)).not.toContain('reports');
  });

  it('fails in CI once a flag is overdue, and never for a permanent one', async () => {
    const [step] = parse(sample('yaml', 'run:'));
    const expiring = (year) => sample('yaml', 'features:').replace(/\d{4}/, year);
    const { run, shell, write } = await installedApp({
      [CONFIG]: expiring('2999'),
      'views/home.njk': "{{ featureEnabled('search-v2') }} {{ featureEnabled('payments') }}",
    });
    await run(step.run);
    write({ [CONFIG]: expiring('2001') });
    expect(await shell(step.run)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/overdue +"search-v2"/),
    });
  });
});

describePage('docs/guides/from-unleash.md', (sample) => {
  const checkout = {
    name: 'checkout',
    enabled: true,
    strategies: [
      {
        name: 'flexibleRollout',
        parameters: { rollout: '50', stickiness: 'default', groupId: 'checkout' },
        constraints: [{ contextName: 'country', operator: 'IN', values: ['DE'] }],
      },
    ],
    variants: ['classic', 'one_page'].map((name) => ({ name, weight: 500, stickiness: 'default' })),
  };

  it("gives the same answers as Unleash's client", async () => {
    const { run, read } = await installedApp({
      'flags.json': JSON.stringify({ version: 2, features: [checkout] }),
    });
    await run(sample('sh', 'import'));
    expect(read(CONFIG)).toMatch(/^#.*attributes: "country"/m);

    const { app, paste, get } = guideApp(read(CONFIG), { middleware: false });
    app.use((req, res, next) => next(void (req.sessionID = req.get('X-Session'))));
    paste(sample('js', 'featureMiddleware') + sample('js', "app.get('/checkout'"));

    const unleash = new UnleashClient({ getToggle: () => checkout }, defaultStrategies);
    const properties = { country: 'DE' };
    for (const id of ['1', '2', '3', '4', '5', '6', '7', '8']) {
      for (const [context, headers] of [
        [{ userId: id, properties }, as({ id })],
        [{ sessionId: `s${id}`, properties }, { 'X-Session': `s${id}` }],
      ]) {
        const enabled = unleash.isEnabled('checkout', context);
        const variant = enabled ? unleash.getVariant('checkout', context).name : undefined;
        const { body } = await get('/checkout').set({ 'CF-IPCountry': 'DE', ...headers });
        expect(body).toEqual({ enabled, variant });
      }
    }
    const answer = unleash.isEnabled('checkout', { userId: '7', properties }) ? 'On' : 'Off';
    expect(await run(sample('sh', 'explain'))).toContain(`checkout: ${answer}`);
  });
});

describePage('docs/guides/troubleshooting.md', (sample) => {
  it('explains an answer', async () => {
    const { app, get } = guideApp({ lists: 'admin' });
    const log = jest.fn();
    app.get('/', (req, res) => res.json(runSample(sample('js'), { req, console: { log } })));
    await get('/').set(as({ id: 1 }));
    const [, shown] = /\/\/ (.*)…/.exec(sample('js'));
    expect(log.mock.calls).toMatchObject([[parse(`${shown} }`)]]);
  });

  it('finds a wrong edit', async () => {
    const { shell } = await installedApp({
      [CONFIG]: 'features: { lists: admn }',
      'views/home.njk': "{{ featureEnabled('lists') }}",
    });
    const { code, stdout, stderr } = await shell(sample('sh'));
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining('Did you mean "admin"?')]);
  });

  it('renders an include from an async loader', async () => {
    const getSource = (path, done) => setImmediate(done, null, { src: 'Lists', path });
    const env = new nunjucks.Environment({ async: true, getSource });
    const features = fromText('features: { lists: enabled }');
    addFeatureHelpers(env, features);
    const html = await new Promise((resolve) =>
      env.renderString(sample('njk'), { features: features.evaluate() }, (error, text) =>
        resolve(error ?? text),
      ),
    );
    expect(html).toBe('Lists\n');
  });
});

it('has tests for every guide that has samples', () => {
  const tests = readdirSync(__dirname)
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => readFileSync(join(__dirname, name), 'utf8'))
    .join();
  const untested = readdirSync(join(ROOT, 'docs/guides'))
    .map((name) => `docs/guides/${name}`)
    .filter((path) => samplesOf(path).length > 0 && !tests.includes(`'${path}'`));
  expect(untested).toEqual([]);
});
