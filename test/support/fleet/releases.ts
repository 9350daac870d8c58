import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, tempFolder } from '../flags';
import { describeWith } from '../programs';

const FIRST_COMMIT = 'b50a6b98a1b91915a66bc199c4079cd67514333d';
const SECOND_COMMIT = '56a9e435eef3e7da1ff47c71ff748c2e004db88d';
/** A copy of the project that has no history of its own names the checkout that it came from. */
const CHECKOUT = process.env.GIT_CHECKOUT ?? ROOT;

const hasCommit = (commit) =>
  spawnSync('git', ['cat-file', '-e', commit], { cwd: CHECKOUT }).status === 0;

/** `describe` for tests that build an earlier release, which the quick tests leave out. */
export const describeInHistory = globalThis.IS_QUICK
  ? describe.skip
  : describeWith("git with the releases' commits", [FIRST_COMMIT, SECOND_COMMIT].every(hasCommit));

function unpack(commit) {
  const folder = tempFolder();
  const archive = join(folder, 'source.tar');
  execFileSync('git', ['archive', '--output', archive, commit, 'src'], { cwd: CHECKOUT });
  execFileSync('tar', ['-xf', archive], { cwd: folder });
  return folder;
}

function bundle(root, entry = join(__dirname, 'worker-process.ts')) {
  return buildSync({
    entryPoints: [entry],
    alias: { 'express-features': join(root, 'src') },
    nodePaths: [join(ROOT, 'node_modules')],
    bundle: true,
    platform: 'node',
    // The library loads these only on demand, and Nunjucks only tries to load the last.
    external: ['pg', 'redis', 're2js', 'semver', 'chokidar'],
    // The library finds `views/` two folders up from its source.
    define: { __dirname: JSON.stringify(join(ROOT, 'src', 'express')) },
    write: false,
  }).outputFiles[0].text;
}

/** Returns a function for the path of a worker's script, which is compiled on first use. */
function release(findRoot) {
  let code;
  return () => join(tempFolder({ 'worker.js': (code ??= bundle(findRoot())) }), 'worker.js');
}

export const thisRelease = release(() => ROOT);
export const firstRelease = release(() => unpack(FIRST_COMMIT));

function apiOf(commit, entries) {
  const root = unpack(commit);
  const entry = join(root, 'all.ts');
  writeFileSync(entry, entries.map((each) => `export * from './src/${each}';`).join('\n'));
  const folder = tempFolder({ 'index.js': bundle(root, entry) });
  return createRequire(__filename)(join(folder, 'index.js'));
}

/** What the first release's main entry exports. */
export const firstReleaseApi = () => apiOf(FIRST_COMMIT, ['index']);

/** The same for the second release, with its monitor. */
export const secondReleaseApi = () => apiOf(SECOND_COMMIT, ['index', 'monitor']);
