// Follows docs/tutorial.md, with its own snippets, a real app and the command in a real shell.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import request from 'supertest';
import { eventually } from '../support/flags';
import { startServer } from '../support/programs';
import { samplesOf } from '../support/samples';
import { installedApp } from './installed-app';

it('takes a flag from init to retire as the tutorial says, with no warning', async () => {
  const { folder, read, write, shell } = await installedApp();
  function edit(name, from, to) {
    expect(read(name)).toMatch(from);
    write({ [name]: read(name).replace(from, to) });
  }

  const samples = samplesOf('docs/tutorial.md');
  function next(language) {
    const sample = samples.shift();
    expect(sample.language).toBe(language);
    return sample.code;
  }

  let exported = '';
  async function run(lines = next('sh')) {
    const output = await shell(exported + lines);
    if (lines.startsWith('export')) exported += lines;
    expect(output).toMatchObject({ code: 0 });
    expect(output.stdout + output.stderr).not.toMatch(/warning|had no changes| note /i);
    return output;
  }
  async function quietly(lines) {
    const { stdout, stderr } = await run(lines);
    expect(stderr).toBe('');
    return stdout;
  }

  const servers = [];
  async function start() {
    const exit = `app.delete('/', (req, res) => features.close().then(() => res.end(() => process.exit())));`;
    write({ 'node_modules/running.js': read('app.js') + exit });
    const env = { NODE_ENV: 'production' };
    servers.push(await startServer(['node_modules/running.js'], { cwd: folder, env }));
  }
  const visitor = () => request.agent(servers.at(-1).url);
  async function restart() {
    await visitor().delete('/').expect(200);
    await start();
  }
  const shows = (text) => eventually(() => visitor().get('/').expect(200).expect(text));
  async function expectOldSearch() {
    await shows(/Old search/);
    await visitor().get('/search').expect('Results from the old index');
    await visitor().get('/search/tips').expect(404);
  }
  async function expectNewSearch(browser = visitor()) {
    await eventually(() => browser.get('/').expect(/New search/));
    await browser.get('/search').expect('Results from the new index');
    await browser.get('/search/tips').expect('Search tips');
  }

  // 1. Set up
  const printed = await quietly();
  write({ 'app.js': next('js'), 'views/home.njk': next('njk') });
  for (const line of printed.match(/^(const |flags\.|app\.).*/gm))
    expect(read('app.js')).toContain(line.replaceAll('"', "'"));
  await start();
  await shows(/Try it now/);

  // 2. Ship it dark
  edit('config/features.yml', /^features:\n/m, next('yaml'));
  edit('views/home.njk', /$/, next('njk'));
  edit('app.js', /app.get\('\/'.*\n/, `$&${next('js')}${next('js')}`);
  await restart();
  await expectOldSearch();

  // 3. Add a store and the monitor
  edit('app.js', /const features = .*\n/, next('js'));
  edit('app.js', /.*featureMiddleware.*\n/, `$&${next('js')}`);
  await restart();
  await expectOldSearch();
  // Put off until the end, so that check and retire meet the store's and the monitor's files.
  const ignoring = next('sh');
  await quietly();

  // 4. Let people try it
  expect(await quietly()).toContain('search-v2: On');
  await quietly();
  await shows(/Faster search/);
  const browser = visitor();
  await browser.post('/preview/search-v2').type('form').send({ choice: 'on' }).expect(303);
  await expectNewSearch(browser);

  // 5. Roll it out
  expect(await quietly()).toMatch(/opt-in.*25/);
  await quietly();
  await eventually(() => browser.get('/').expect(/Old search/));
  write({ 'start-rollout.js': next('js') });
  expect(await quietly()).toBe('Started at 1%\n');
  expect(await quietly()).toMatch(/enabled[^]*percentage[^]*Slow queries[^]*admin/);
  await expectNewSearch();
  // Closing has the monitor store its counts now, and not in ten seconds.
  await restart();
  expect(readdirSync(join(folder, 'data/features.json.monitor'))).toContain('flags.json');

  // 6. Remove it
  expect((await run()).stderr).toMatch(/^.* hint .*"reset search-v2".*\nChanged 3 files.\n$/);
  const files = ['app.js', 'views/home.njk', 'config/features.yml'];
  expect(files.map(read).join()).not.toMatch(/search-v2|Old search|old index|requireFeature/);
  await restart();
  await expectNewSearch();
  await quietly();
  expect(await quietly()).toBe('No problems found.\n');
  await expectNewSearch();

  await quietly(ignoring);
  expect([read('.gitignore'), read('.dockerignore')]).toEqual(['data/\n', 'data/\n']);
  expect(samples).toEqual([]);
  expect(servers.map(({ output }) => output())).toEqual(servers.map(({ url }) => `${url}\n`));
}, 120_000);
