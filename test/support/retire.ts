import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { cli } from './cli';
import { tempFolder } from './flags';

const CONFIG = 'features:\n  x: admin\n  y: loggedin\n';

/** A project in a temporary folder, with the command pointed at it. */
export function project(files) {
  const folder = tempFolder({ 'features.yml': CONFIG, ...files });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    read,
    run: (...args) => cli(...args, folder, '--config', join(folder, 'features.yml')),
    all: () =>
      readdirSync(folder, { recursive: true })
        .filter((name) => statSync(join(folder, name)).isFile())
        .map(read),
  };
}

/** Retires `x` from one file, and gives that file's new text with the command's result. */
export async function retired(name, text, side, files = {}) {
  const app = project({ [name]: text, ...files });
  const result = await app.run('retire', 'x', ...side.split(' '), '--write');
  return { ...result, text: app.read(name), config: app.read('features.yml') };
}
