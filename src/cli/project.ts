// What the commands know of an app: its config in every environment, its wrappers, and its files.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Apps, rootOf } from '../codemod/apps';
import { describeConfig } from '../codemod/config';
import { foldersUpFrom, listFiles, manifestIn, readText } from '../codemod/files';
import { isParsed, scanAll, type Scanned } from '../codemod/project';
import { withinReach } from '../codemod/reach';
import type { Conventions } from '../codemod/types';
import { decode } from '../config/parse/decode';
import { loadBytes } from '../config/load';
import type { Config } from '../config/read/read-config';
import type { FlagDefinition } from '../rules/flag';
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

/** The config as each environment has it, starting with none applied. Throws a `ConfigError`. */
export function inEveryEnvironment(
  bytes: Buffer,
  label: string,
  filters: FilterRegistry,
): Config[] {
  const load = (environment: string | undefined): Config =>
    loadBytes(bytes, label, { filters, environment, variables: 'ignored' });
  const base = load(undefined);
  return [base, ...describeConfig(decode(bytes, label).text).environments.map(load)];
}

/** From the nearest package.json above the config that has settings for us. */
function wrappersFor(config: string): string[] {
  for (const folder of [...foldersUpFrom(dirname(config)), process.cwd()]) {
    const settings = manifestIn(folder)['express-features'];
    if (settings === undefined) continue;
    const { wrappers, ...others } = isObject(settings) ? settings : { wrappers: undefined };
    const isName = (name: unknown): boolean => typeof name === 'string' && WRAPPER_NAME.test(name);
    if (Array.isArray(wrappers) && wrappers.every(isName) && Object.keys(others).length === 0) {
      return wrappers as string[];
    }
    const file = nameOf(join(folder, 'package.json'));
    throw new CommandError(
      `"express-features" in ${file} must look like { "wrappers": ["flags.isOn"] }.`,
    );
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

/** With `isWhole`, everything else that may read these flags is read too. */
export function readProject(
  paths: readonly string[],
  config: { path: string; flags: readonly FlagDefinition[] },
  session: Session,
  isWhole = false,
): Project {
  const missing = paths.find((path) => !existsSync(path));
  if (missing) throw new CommandError(`There is nothing at ${missing}.`);
  const chosen = new Set(listFiles(paths.length > 0 ? paths : ['.']));
  if (![...chosen].some(isParsed)) {
    throw new CommandError(
      `No scripts, templates or styles were found in ${paths.join(', ') || 'this folder'}. Check the path, and .gitignore.`,
    );
  }
  const configPath = realpathSync(config.path);
  const root = rootOf(configPath);
  const all = isWhole
    ? withinReach(root, chosen)
    : [...chosen].flatMap((path) => readText(path) ?? []);
  const texts = all.filter(({ path }) => path !== configPath);
  const onFile = progressOver(texts.length, session);
  const given = {
    names: new Set(config.flags.map(({ name }) => name)),
    listsFlags: config.flags.every(({ client }) => client),
    configName: basename(config.path),
    wrappers: wrappersFor(configPath),
  };
  const { scanned, conventions } = scanAll(texts, given, onFile);
  session.progress?.('');
  return { files: scanned, chosen, root, conventions, apps: new Apps(configPath, texts) };
}
