// Follows docs/guide.md, with its own snippets, a real app and the command in a real shell.
import { execFile } from 'node:child_process';
import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import request from 'supertest';
import { eventually, ROOT, tempFolder, writeFiles } from '../support/flags';
import { startServer } from '../support/programs';

const GUIDE = readFileSync(join(ROOT, 'docs/guide.md'), 'utf8');
const NPX = 'npx() { shift; "$NODE" node_modules/express-features/dist/cli/bin.js "$@"; }';

/** An empty app with the package in it. Stripping the types is much quicker than a build. */
async function emptyApp() {
  const outside = tempFolder({ 'app/package.json': '{}' });
  const installed = join(outside, 'app/node_modules/express-features');
  await build({ entryPoints: [`${ROOT}/src/**/*.ts`], outdir: `${installed}/dist`, format: 'cjs' });
  cpSync(join(ROOT, 'package.json'), join(installed, 'package.json'));
  symlinkSync(join(ROOT, 'views'), join(installed, 'views'));
  symlinkSync(join(ROOT, 'node_modules'), join(outside, 'node_modules'));
  return join(outside, 'app');
}

it('takes a flag from init to retire as the guide says, with no warning', async () => {
  const folder = await emptyApp();
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const edit = (name, from, to) => writeFiles(folder, { [name]: read(name).replace(from, to) });

  const blocks = [...GUIDE.matchAll(/^```(\w+)\n([^]*?)^```/gm)];
  function next(language) {
    const [, found, code] = blocks.shift();
    expect(found).toBe(language);
    return code;
  }

  let exported = '';
  async function shell(lines = next('sh')) {
    const script = `set -e\n${NPX}\n${exported}${lines}`;
    const env = { PATH: process.env.PATH, NODE: process.execPath };
    const output = await promisify(execFile)('sh', ['-c', script], { cwd: folder, env });
    if (lines.startsWith('export')) exported += lines;
    expect(output.stdout + output.stderr).not.toMatch(/warning|had no changes| note /i);
    return output;
  }
  const quietly = async (lines) => {
    const { stdout, stderr } = await shell(lines);
    expect(stderr).toBe('');
    return stdout;
  };

  const servers = [];
  /** `once` is code that the reader runs in the app, and does not keep. */
  async function start(once = '') {
    const door = `app.post('/once', async (req, res) => { ${once}; res.end(); });
      app.delete('/', (req, res) => features.close().then(() => res.end(() => process.exit())));`;
    writeFiles(folder, { 'node_modules/running.js': read('app.js') + door });
    const env = { NODE_ENV: 'production' };
    servers.push(await startServer(['node_modules/running.js'], { cwd: folder, env }));
  }
  const stop = () => request(servers.at(-1).url).delete('/').expect(200);
  const visit = () => request(servers.at(-1).url).get('/').expect(200);
  const shows = (text) => eventually(async () => expect((await visit()).text).toContain(text));

  const printed = await quietly();
  writeFiles(folder, { 'app.js': next('js'), 'views/home.njk': next('njk') });
  for (const line of printed.match(/^(const |flags\.|app\.).*/gm))
    expect(read('app.js')).toContain(line.replaceAll('"', "'"));
  await start();
  await shows('Try it now');
  await stop();

  edit('config/features.yml', 'features:\n', next('yaml'));
  appendFileSync(join(folder, 'views/home.njk'), next('njk'));
  edit('app.js', /const features = .*\n/, next('js'));
  edit('app.js', /.*featureMiddleware.*\n/, `$&${next('js')}`);
  const rollout = blocks.find(([block]) => block.includes('startRollout'))[2];
  // Asking for usage has the monitor store its counts now, and not in ten seconds.
  await start(`${rollout}await monitor.usage('search-v2')`);
  await shows('Old search');

  // Put off until the end, so that check and retire meet the store's and the monitor's files.
  const ignoring = next('sh');
  while (blocks[0][1] === 'sh') {
    const lines = next('sh');
    await quietly(lines);
    if (lines.includes('opt-in')) await shows('Faster search');
  }

  expect(next('js')).toBe(rollout);
  await request(servers.at(-1).url).post('/once').expect(200);
  expect(readdirSync(join(folder, 'data/features.json.monitor'))).toContain('flags.json');
  expect(await quietly()).toMatch(/enabled[^]*percentage[^]*admin/);
  await shows('New search');

  expect((await shell()).stderr).toMatch(/^.* hint .*"reset search-v2".*\nChanged 2 files.\n$/);
  expect(read('views/home.njk') + read('config/features.yml')).not.toMatch(/search-v2|Old search/);
  await stop();
  await start();
  await shows('New search');
  await quietly();
  expect(await quietly()).toBe('No problems found.\n');
  await shows('New search');

  await quietly(ignoring);
  expect([read('.gitignore'), read('.dockerignore')]).toEqual(['data/\n', 'data/\n']);
  expect(blocks).toEqual([]);
  expect(servers.map(({ output }) => output())).toEqual(servers.map(({ url }) => `${url}\n`));
}, 120_000);
