import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';

const NEVER = new Set(['node_modules', '.git']);

interface Rules {
  folder: string;
  rules: Ignore;
}

function rulesIn(folder: string): Rules[] {
  const path = join(folder, '.gitignore');
  return existsSync(path) ? [{ folder, rules: ignore().add(readFileSync(path, 'utf8')) }] : [];
}

/** From the repository's root down to the folder's parent. Outside a repository, from here. */
function rulesAbove(folder: string): Rules[] {
  const ancestors: string[] = [];
  for (let at = folder; !existsSync(join(at, '.git')); ancestors.unshift(at)) {
    if (at === dirname(at))
      return ancestors
        .filter((each) => !relative(process.cwd(), each).startsWith('..'))
        .flatMap(rulesIn);
    at = dirname(at);
  }
  return ancestors.flatMap(rulesIn);
}

/** The nearest .gitignore that has an opinion decides. */
function isIgnored(path: string, isFolder: boolean, stack: readonly Rules[]): boolean {
  for (const { folder, rules } of stack.toReversed()) {
    const { ignored, unignored } = rules.test(
      relative(folder, path).replaceAll(sep, '/') + (isFolder ? '/' : ''),
    );
    if (ignored || unignored) return ignored;
  }
  return false;
}

function* walk(folder: string, above: readonly Rules[]): Generator<string> {
  const stack = [...above, ...rulesIn(folder)];
  const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (NEVER.has(entry.name) || isIgnored(path, entry.isDirectory(), stack)) continue;
    if (entry.isDirectory()) yield* walk(path, stack);
    else if (entry.isFile()) yield path;
  }
}

/** The files under these paths that git would not ignore. Links are not followed. */
export function listFiles(paths: readonly string[]): string[] {
  const found = paths
    .map((path) => resolve(path))
    .flatMap((path) => (statSync(path).isDirectory() ? [...walk(path, rulesAbove(path))] : [path]));
  return [...new Set(found)];
}
