import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { bundleCommand } from './bundle-command.mjs';
import { licensesOf } from './licenses.mjs';

const require = createRequire(import.meta.url);

function compileLibrary() {
  rmSync('dist', { recursive: true, force: true });
  const tsc = require.resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
}

/** See src/support/read-views.ts. */
function embedViews() {
  const files = readdirSync('dist', { recursive: true }).map((file) => resolve('dist', file));
  for (const file of files.filter((each) => each.endsWith('view-files.js'))) {
    const { viewFiles } = require(file);
    writeFileSync(file, `exports.viewFiles = ${JSON.stringify(viewFiles, null, 2)};\n`);
  }
}

/** Only the JSON is published, so its generator is removed. */
function writeSchema() {
  const { configSchema } = require(resolve('dist/config/schema/index.js'));
  writeFileSync('dist/schema.json', `${JSON.stringify(configSchema(), null, 2)}\n`);
  rmSync('dist/config/schema', { recursive: true });
}

compileLibrary();
embedViews();
writeSchema();
const { metafile } = await bundleCommand();
writeFileSync('dist/cli/THIRD-PARTY-LICENSES.txt', licensesOf(Object.keys(metafile.inputs)));
