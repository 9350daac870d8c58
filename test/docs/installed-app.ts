// A reader's own folder, with the package installed and a real shell.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, tempFolder, writeFiles } from '../support/flags';

const PROGRAMS = `set -e
node() { "$NODE" "$@"; }
npx() { shift; node node_modules/express-features/dist/cli/bin.js "$@"; }`;

let built;
afterAll(() => built && rmSync(built, { recursive: true }));

/** The package's bundles, made once for each test file. */
function build() {
  const folder = mkdtempSync(join(tmpdir(), 'features-built-'));
  execFileSync(process.execPath, ['scripts/bundle.mjs', join(folder, 'dist')], { cwd: ROOT });
  cpSync(join(ROOT, 'package.json'), join(folder, 'package.json'));
  symlinkSync(join(ROOT, 'views'), join(folder, 'views'));
  return folder;
}

export async function installedApp(files = {}) {
  const outside = tempFolder();
  const folder = writeFiles(join(outside, 'app'), { 'package.json': '{}', ...files });
  const installed = join(folder, 'node_modules/express-features');
  cpSync((built ??= build()), installed, { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(outside, 'node_modules'));

  const shell = (lines, variables = {}) =>
    new Promise((resolve) => {
      const env = { PATH: process.env.PATH, NODE: process.execPath, ...variables };
      execFile(
        'sh',
        ['-c', `${PROGRAMS}\n${lines}`],
        { cwd: folder, env },
        (error, stdout, stderr) =>
          resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      );
    });
  return {
    folder,
    shell,
    /** Runs lines that must succeed, and returns what they print. */
    async run(lines, variables) {
      const result = await shell(lines, variables);
      if (result.code !== 0) throw new Error(`${lines}\n${result.stdout}${result.stderr}`);
      return result.stdout;
    },
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    write: (more) => writeFiles(folder, more),
  };
}
