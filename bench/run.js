import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const PARTS = [
  'peers',
  'scaling',
  'http',
  'load',
  'jest',
  'stores',
  'dashboard',
  'check',
  'rollouts',
  'monitor',
];
const asked = process.argv.slice(2);

if (asked.some((part) => !PARTS.includes(part))) {
  console.error(`Usage: npm run bench -- [${PARTS.join('] [')}]`);
  process.exit(2);
}

if (asked.length === 1 && globalThis.gc) {
  const [part] = asked;
  await (await import(`./${part}.js`))[part]();
} else {
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
  // A process for each part, so that none inherits another's heap or optimised code.
  for (const part of asked.length > 0 ? asked : PARTS) {
    const args = ['--expose-gc', fileURLToPath(import.meta.url), part];
    if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exit(1);
  }
}
