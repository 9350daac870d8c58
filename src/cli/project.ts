// What the commands know of an app: its config in every environment, its wrappers, and its files.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Apps, rootOf } from '../codemod/apps';
import { environmentsIn } from '../codemod/config';
import { foldersUpFrom, listFiles, manifestIn, readText } from '../codemod/files';
import { isParsed, scanAll, type Scanned } from '../codemod/scan';
import { withinReach } from '../codemod/reach';
import type { Conventions, SourceFile } from '../codemod/types';
import { decode } from '../config/parse/decode';
import { loadBytes } from '../config/load';
import type { Config } from '../config/read/read-config';
import type { Definitions, FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import { isObject } from '../support/arguments';
import { CommandError, type Session } from './command';
import { nameOf } from './places';

const SLOW_MS = 500;
const WRAPPER_NAME = /^[\p{L}_$][\p{L}\d_$]*(\.[\p{L}_$][\p{L}\d_$]*)*$/u;

export interface Project {
  files: Scanned[];
  /** The files under the paths that the user gave. */
  chosen: ReadonlySet<string>;
  /** The config's package. */
  root: string;
  conventions: Conventions;
  apps: Apps;
}

export interface ConfigSource extends SourceFile {
  configs: readonly Config[];
  filters: FilterRegistry;
}

/** The flags that some rule depends on. */
export function prerequisitesIn(
  configs: readonly (Pick<Definitions, 'flags'> & Partial<Definitions>)[],
  filters: FilterRegistry,
): Set<string> {
  const rules = configs.flatMap(({ flags, segments }) => [
    ...(segments?.values() ?? []),
    ...[...flags.values()].flatMap(({ rule, except }) => [rule, except]),
  ]);
  const targets = rules
    .flatMap((rule) => filters.flatten(rule))
    .map((rule) => filters.of(rule).refersTo?.(rule));
  return new Set(targets.flatMap((target) => (target?.kind === 'flag' ? target.name : [])));
}

/** The config as each environment has it, starting with none applied. Throws a `ConfigError`. */
export function inEveryEnvironment(
  bytes: Buffer,
  label: string,
  filters: FilterRegistry,
): Config[] {
  const load = (environment: string | undefined): Config =>
    loadBytes(bytes, label, { filters, environment, variables: 'ignored' });
  return [load(undefined), ...environmentsIn(decode(bytes, label).text).map(load)];
}

/** From the nearest package.json above the config that has settings for us. */
function wrappersFor(config: string): string[] {
  for (const folder of [...foldersUpFrom(dirname(config)), process.cwd()]) {
    const settings = manifestIn(folder)['express-features'];
    if (settings === undefined) continue;
    const { wrappers, ...others } = isObject(settings) ? settings : { wrappers: undefined };
    const isName = (name: unknown): boolean => typeof name === 'string' && WRAPPER_NAME.test(name);
    const isValid = Array.isArray(wrappers) && wrappers.every(isName);
    if (isValid && Object.keys(others).length === 0) return wrappers as string[];
    const [file, form] = [nameOf(join(folder, 'package.json')), '{ "wrappers": ["flags.isOn"] }'];
    throw new CommandError(`"express-features" in ${file} must look like ${form}.`);
  }
  return [];
}

function progressOver(count: number, session: Session): () => void {
  let [done, due] = [0, performance.now() + SLOW_MS];
  return () => {
    done++;
    if (performance.now() < due) return;
    session.progress?.(`Reading file ${done} of ${count}`);
    due = performance.now() + SLOW_MS / 5;
  };
}

/** Reads the files under `paths`, or also everything else that may read these flags. */
export function readProject(
  reach: 'paths' | 'everywhere',
  paths: readonly string[],
  config: string,
  flags: readonly FlagDefinition[],
  session: Session,
): Project {
  const missing = paths.find((path) => !existsSync(path));
  if (missing) throw new CommandError(`There is nothing at ${missing}.`);
  const chosen = new Set(listFiles(paths.length > 0 ? paths : ['.']));
  const nothing = `No scripts, templates or styles were found in ${paths.join(', ') || 'this folder'}.`;
  if (![...chosen].some(isParsed))
    throw new CommandError(`${nothing} Check the path, and .gitignore.`);
  const configPath = realpathSync(config);
  const root = rootOf(configPath);
  const all =
    reach === 'everywhere'
      ? withinReach(root, chosen)
      : [...chosen].flatMap((path) => readText(path) ?? []);
  const texts = all.filter(({ path }) => path !== configPath);
  const given = {
    names: new Set(flags.map(({ name }) => name)),
    listsFlags: flags.every(({ client }) => client),
    configName: basename(config),
    wrappers: wrappersFor(configPath),
  };
  const { scanned, conventions } = scanAll(texts, given, progressOver(texts.length, session));
  session.progress?.('');
  return { files: scanned, chosen, root, conventions, apps: new Apps(configPath, texts) };
}
