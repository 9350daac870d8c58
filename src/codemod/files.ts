// Lists a project's files, and reads those that are text.
import { isUtf8 } from 'node:buffer';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { unlessMissing } from '../stores/state-file';
import { parseJson } from '../stores/store';
import { isObject } from '../support/arguments';
import { decodeText } from '../support/encoding';
import { checkRoomFor } from '../support/heap';
import type { SourceFile } from './types';

const NEVER_READ = /^(node_modules|\.git|\.yarn|package-lock\.json|pnpm-lock\.yaml|yarn\.lock)$/;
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

/** Each .gitignore that applies, with its folder. The nearest is first. */
type Ignores = [folder: string, rules: Ignore][];

function ignoresIn(folder: string): Ignores {
  const path = join(folder, '.gitignore');
  return existsSync(path) ? [[folder, ignore().add(readFileSync(path, 'utf8'))]] : [];
}

/** Up to the repository's root, or outside a repository, up to the working directory. */
function ignoresAbove(folder: string): Ignores {
  const top = repositoryOf(folder) ?? process.cwd();
  const above = foldersUpFrom(folder).slice(1);
  return above.filter((each) => isInside(each, top)).flatMap(ignoresIn);
}

/** The nearest .gitignore that has an opinion decides. */
function isIgnored(path: string, isFolder: boolean, ignores: Ignores): boolean {
  const opinions = ignores.map(([folder, rules]) =>
    rules.test(relative(folder, path).replaceAll(sep, '/') + (isFolder ? '/' : '')),
  );
  return !!opinions.find(({ ignored, unignored }) => ignored || unignored)?.ignored;
}

/** A link is given as what it leads to, so that each file is read, and rewritten, once. */
function* walk(folder: string, seen: Set<string>, above = ignoresAbove(folder)): Generator<string> {
  if (seen.has(folder)) return;
  seen.add(folder);
  const ignores = [...ignoresIn(folder), ...above];
  const entries = readdirSync(folder, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const [path, isLink] = [join(folder, entry.name), entry.isSymbolicLink()];
    if (NEVER_READ.test(entry.name) || OUR_PATHS.test(path) || (isLink && !existsSync(path)))
      continue;
    const [target, kind] = isLink ? [realpathSync(path), statSync(path)] : [path, entry];
    if ((isLink && isInstalled(target)) || isIgnored(path, kind.isDirectory(), ignores)) continue;
    if (kind.isDirectory()) yield* walk(target, seen, isLink ? undefined : ignores);
    else if (kind.isFile()) yield target;
  }
}

/** The files under these paths that git would not ignore. */
export function listFiles(paths: readonly string[]): string[] {
  const seen = new Set<string>();
  const found = paths
    .map((path) => realpathSync(path))
    .flatMap((path) => (statSync(path).isDirectory() ? [...walk(path, seen)] : [path]));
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

/** Only UTF-16, which starts with a byte-order mark, is text in spite of its zeros. */
const isBinary = (bytes: Buffer): boolean =>
  bytes.includes(0) && !isUtf8(bytes) && !/^(fffe|feff)/.test(bytes.toString('hex', 0, 2));

/** `undefined` for a file that is not text, or is our own data. */
export function readText(path: string): TextFile | undefined {
  const bytes = bytesOf(path);
  if (!bytes || isBinary(bytes)) return undefined;
  checkRoomFor(bytes.length * 2, `The file ${path}`);
  const { text, encoding } = decodeText(bytes);
  return OUR_DATA.test(text) ? undefined : { path, text, isUtf8: encoding === 'UTF-8' };
}

/** The folder itself, and each one above it. */
export function foldersUpFrom(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

export const repositoryOf = (folder: string): string | undefined =>
  foldersUpFrom(folder).find((each) => existsSync(join(each, '.git')));

export const isInside = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(join(folder, sep));

export const isInstalled = (path: string): boolean => path.split(sep).includes('node_modules');

export const isPackage = (folder: string): boolean => existsSync(join(folder, 'package.json'));

/** The folder's package.json, or nothing. */
export function manifestIn(folder: string): Record<string, unknown> {
  const path = join(folder, 'package.json');
  const manifest = existsSync(path) && parseJson(readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
  return isObject(manifest) ? manifest : {};
}
