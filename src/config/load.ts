import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Value } from '../rules/values';
import { ConfigError, messageOf } from '../support/errors';
import { decode } from './parse/decode';
import { fromObject } from './parse/from-object';
import { fromYaml } from './parse/from-yaml';
import { MAX_BYTES, TOO_LARGE } from './limits';
import { maySetFlags } from './advice/stray-keys';
import { Problems } from './problems';
import { readConfig, type Config, type ReadOptions } from './read/read-config';
import { isSection } from './sections';

/** `label` names the file in messages; `path` outlives a change of working directory. */
export interface ConfigFile {
  label: string;
  path: string;
}

export function configFile(label: string): ConfigFile {
  return { label, path: resolve(label) };
}

export function loadFile(file: ConfigFile, options: ReadOptions): Config {
  return loadBytes(readBytes(file), file.label, options);
}

export function loadBytes(bytes: Buffer, label: string, options: ReadOptions): Config {
  const { text, problems } = decode(bytes, label);
  return readConfig(fromYaml(text, problems), problems, options);
}

export function loadObject(config: object, options: ReadOptions): Config {
  const problems = new Problems();
  const entries = Object.entries(config).map(([key, data]) => ({
    key,
    place: key,
    value: isSection(key)
      ? fromObject(data, key, problems)
      : appsOwnValue(maySetFlags(key, options.environment) ? data : null, key),
  }));
  problems.throwIfAny();
  return readConfig({ kind: 'map', place: 'config', entries }, problems, options);
}

/** The app's own keys may hold anything, so nothing in one is an error. */
function appsOwnValue(data: unknown, key: string): Value {
  try {
    return fromObject(data, key, new Problems());
  } catch {
    return fromObject(null, key, new Problems());
  }
}

export function readBytes({ label, path }: ConfigFile): Buffer {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= MAX_BYTES) bytes = readFileSync(path);
  } catch (cause) {
    const message =
      (cause as NodeJS.ErrnoException).code === 'ENOENT'
        ? `There is no file at ${path}. Create it, starting with "features:", or correct the path.`
        : `The file can't be read (${messageOf(cause)}).`;
    throw new ConfigError([{ file: label, message }], cause);
  }
  if (!bytes) throw new ConfigError([{ file: label, line: 1, column: 1, message: TOO_LARGE }]);
  return bytes;
}
