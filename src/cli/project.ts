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
import { configFile, loadBytes, readBytes } from '../config/load';
import type { Config } from '../config/read/read-config';
import type { Definitions, FlagDefinition } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { isObject } from '../support/arguments';
import { decodeText } from '../support/encoding';
import { counted } from '../support/words';
import { CommandError, type Session } from './command';
import type { Options } from './options';
import { ownFilters } from './own-filters';
import { nameOf } from './places';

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
  /** As `inEveryEnvironment` gives them. */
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
  const targets = rules.flatMap((rule) => filters.referencesIn(rule));
  return new Set(targets.flatMap(({ kind, name }) => (kind === 'flag' ? name : [])));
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

/** Throws a `ConfigError`. */
export async function readConfigSource(options: Options): Promise<ConfigSource> {
  const filters = new FilterRegistry(await ownFilters(options.filters));
  const file = configFile(options.config);
  const bytes = readBytes(file);
  const configs = inEveryEnvironment(bytes, file.label, filters);
  return { path: file.path, text: decodeText(bytes).text, configs, filters };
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
  session.progress?.(`Reading ${counted(texts.length, 'file')}`);
  const { scanned, conventions } = scanAll(texts, given);
  session.progress?.('');
  return { files: scanned, chosen, root, conventions, apps: new Apps(configPath, texts) };
}
