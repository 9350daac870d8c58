import { execFileSync, spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, tempFolder } from '../flags';
import { describeWith } from '../programs';

const FIRST_COMMIT = 'b50a6b98a1b91915a66bc199c4079cd67514333d';
/** A copy of the project that has no history of its own names the checkout that it came from. */
const CHECKOUT = process.env.GIT_CHECKOUT ?? ROOT;

const hasFirstRelease = () =>
  spawnSync('git', ['cat-file', '-e', FIRST_COMMIT], { cwd: CHECKOUT }).status === 0;

/** `describe` for tests that build the first release, which the quick tests leave out. */
export const describeInHistory = globalThis.IS_QUICK
  ? describe.skip
  : describeWith("git with the first release's commit", hasFirstRelease());

function unpackFirstRelease() {
  const folder = tempFolder();
  const archive = join(folder, 'source.tar');
  execFileSync('git', ['archive', '--output', archive, FIRST_COMMIT, 'src'], { cwd: CHECKOUT });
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
export const firstRelease = release(unpackFirstRelease);

/** What the first release's main entry exports. */
export function firstReleaseApi() {
  const root = unpackFirstRelease();
  const folder = tempFolder({ 'index.js': bundle(root, join(root, 'src', 'index.ts')) });
  return createRequire(__filename)(join(folder, 'index.js'));
}
