import { isUtf8 } from 'node:buffer';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { unlessMissing } from '../stores/state-file';
import { parseJson } from '../stores/store';
import { isObject } from '../support/arguments';
import { checkRoomFor } from '../support/heap';
import type { SourceFile } from './types';

const NEVER = new Set([
  'node_modules',
  '.git',
  '.yarn',
  'package-lock.json',
  'pnpm-lock.yaml',
  'yarn.lock',
]);
/** A store, a backup, an export or a history, even after a formatter has been over it. */
const OUR_DATA =
  /^(\{\s*"format": ?\d+,\s*("checksum"|"environment": ?"[^"]*",\s*"entries"):|\r?\n\{"previous":)/;
/** The monitor's counts, and the drafts in a lock, which come and go while the app runs. */
const OUR_PATHS =
  /\.monitor[/\\](flags|(day|step)-[^/\\]+)\.json(\.lock)?$|\.lock[/\\][\da-f-]{36}$/;
const MOST_BYTES = 200_000_000;

export interface TextFile extends SourceFile {
  isUtf8: boolean;
}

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

/** A link is given as what it leads to, so that each file is read, and rewritten, once. */
function* walk(folder: string, above: readonly Rules[], seen: Set<string>): Generator<string> {
  if (seen.has(folder)) return;
  seen.add(folder);
  const stack = [...above, ...rulesIn(folder)];
  const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
  for (const entry of entries) {
    const path = join(folder, entry.name);
    const isLink = entry.isSymbolicLink();
    if (NEVER.has(entry.name) || OUR_PATHS.test(path) || (isLink && !existsSync(path))) continue;
    const [target, kind] = isLink ? [realpathSync(path), statSync(path)] : [path, entry];
    const isInstalled = isLink && target.split(sep).includes('node_modules');
    if (isInstalled || isIgnored(path, kind.isDirectory(), stack)) continue;
    if (kind.isDirectory()) yield* walk(target, isLink ? rulesAbove(target) : stack, seen);
    else if (kind.isFile()) yield target;
  }
}

/** The files under these paths that git would not ignore. */
export function listFiles(paths: readonly string[]): string[] {
  const seen = new Set<string>();
  const found = paths
    .map((path) => realpathSync(path))
    .flatMap((path) =>
      statSync(path).isDirectory() ? [...walk(path, rulesAbove(path), seen)] : [path],
    );
  return [...new Set(found)];
}

function bytesOf(path: string): Buffer | undefined {
  try {
    return statSync(path).size > MOST_BYTES ? undefined : readFileSync(path);
  } catch (error) {
    // A running app renames its backup's draft, perhaps after we have listed it.
    return unlessMissing(error);
  }
}

/** `undefined` for a file that is not text, or is our own data. */
export function readText(path: string): TextFile | undefined {
  const bytes = bytesOf(path);
  if (!bytes) return undefined;
  const mark = bytes.toString('hex', 0, 2);
  if (mark === 'fffe' || (mark === 'feff' && bytes.length % 2 === 0)) {
    return {
      path,
      text: (mark === 'feff' ? bytes.swap16() : bytes).toString('utf16le'),
      isUtf8: false,
    };
  }
  const isPlain = isUtf8(bytes);
  if (!isPlain && bytes.includes(0)) return undefined;
  checkRoomFor(bytes.length * 2, `The file ${path}`);
  const text = bytes.toString(isPlain ? 'utf8' : 'latin1');
  return OUR_DATA.test(text) ? undefined : { path, text, isUtf8: isPlain };
}

/** The folder itself, and each one above it. */
export function foldersUpFrom(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

export const isInside = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(join(folder, sep));

export const isPackage = (folder: string): boolean => existsSync(join(folder, 'package.json'));

/** The folder's package.json, or nothing. */
export function manifestIn(folder: string): Record<string, unknown> {
  const path = join(folder, 'package.json');
  const manifest = existsSync(path) && parseJson(readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
  return isObject(manifest) ? manifest : {};
}
