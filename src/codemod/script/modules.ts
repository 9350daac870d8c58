// Finds the file that an import or a `require` names, as the project's own tools would.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { createPathsMatcher, getTsconfig } from 'get-tsconfig';
import { resolveExports, resolveImports, type PathConditionsMap } from 'resolve-pkg-maps';
import { foldersUpFrom, isInstalled, isPackage, manifestIn } from '../files';
import { unlessUnparsable, type SourceFile } from '../types';
import { parseTree, type Tree } from './tree';

const EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx', '.mts', '.mjs', '.cts', '.cjs'];
const ENDINGS = ['', ...EXTENSIONS, ...EXTENSIONS.map((extension) => `/index${extension}`)];
const CONDITIONS = ['node', 'import', 'require'];
const MOST_KEPT = 200;
const SPECIFIER = /\b(?:from|import|require)[\s(]*['"`](?!node:)([^'"`\n]+)['"`]/g;

/** Many files import the same constants, so the last such modules are kept parsed. */
const trees = new Map<string, Tree | undefined>();
const tsconfigCache = new Map<string, unknown>();

/** A broken setting, or a name that it does not list, is for the project's own tools to report. */
function orNothing(find: () => string[] | undefined): string[] {
  try {
    return find() ?? [];
  } catch {
    return [];
  }
}

function byTsconfig(from: string, specifier: string): string[] {
  const config = ['tsconfig.json', 'jsconfig.json']
    .map((name) => getTsconfig(from, name, tsconfigCache))
    .find(Boolean);
  return (config && createPathsMatcher(config)?.(specifier)) ?? [];
}

/** Node's `imports`, and the `_moduleAliases` of the package module-alias. */
function byManifest(from: string, specifier: string): string[] {
  const folder = foldersUpFrom(from).find(isPackage);
  if (!folder) return [];
  const { imports, _moduleAliases: aliases = {} } = manifestIn(folder);
  const targets =
    specifier.startsWith('#') && imports
      ? resolveImports(imports as PathConditionsMap, specifier, CONDITIONS)
      : Object.entries(aliases as Record<string, string>)
          .filter(([alias]) => `${specifier}/`.startsWith(`${alias}/`))
          .map(([alias, target]) => target + specifier.slice(alias.length));
  return targets.map((target) => resolve(folder, target));
}

/** A package of the same repository, which is linked into `node_modules`. */
function byWorkspace(from: string, specifier: string): string[] {
  const [, name = '', subpath = ''] = /^((?:@[^/]+\/)?[^/]+)\/?(.*)$/.exec(specifier) ?? [];
  const link = foldersUpFrom(from)
    .map((folder) => join(folder, 'node_modules', name))
    .find(existsSync);
  const folder = link && realpathSync(link);
  if (!folder || isInstalled(folder)) return [];
  const { exports, main = '.' } = manifestIn(folder);
  const targets = exports
    ? resolveExports(exports as PathConditionsMap, subpath, CONDITIONS)
    : [subpath || (main as string)];
  return targets.map((target) => resolve(folder, target));
}

function fileAt(base: string): string | undefined {
  return [...ENDINGS.map((ending) => base + ending), base.replace(/js(x?)$/, 'ts$1')].find(
    (path) => /\.[cm]?[jt]sx?$/.test(path) && existsSync(path) && statSync(path).isFile(),
  );
}

/** The last part of a specifier for this file. */
export function stemOf(path: string): string {
  const stem = basename(path, extname(path));
  return stem === 'index' ? basename(dirname(path)) : stem;
}

function pathOfModule(from: string, specifier: string): string | undefined {
  const folder = dirname(from);
  const bases = specifier.startsWith('.')
    ? [resolve(folder, specifier)]
    : [byTsconfig, byManifest, byWorkspace].flatMap((by) => orNothing(() => by(folder, specifier)));
  return bases.map(fileAt).find(Boolean);
}

/** The project's files that a script imports, going by its text. */
export const importsOf = ({ path, text }: SourceFile): string[] =>
  [...text.matchAll(SPECIFIER)].flatMap((match) => pathOfModule(path, match[1]!) ?? []);

export function moduleAt(from: string, specifier: string): Tree | undefined {
  const path = pathOfModule(from, specifier);
  if (!path) return undefined;
  const text = readFileSync(path, 'utf8');
  if (trees.size > MOST_KEPT) trees.clear();
  if (trees.get(path)?.text !== text)
    trees.set(
      path,
      unlessUnparsable(() => parseTree({ path, text })),
    );
  return trees.get(path);
}
