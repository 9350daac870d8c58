// What the commands know of an app: its config in every environment, its own filters, and its files.
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { describeConfig } from '../codemod/config';
import { listFiles } from '../codemod/files';
import { languageOf, readSource, type Scanned } from '../codemod/project';
import { positionOf } from '../codemod/text';
import type { SourceFile } from '../codemod/types';
import { unparsed } from '../codemod/unparsed';
import { decode } from '../config/decode';
import { loadBytes } from '../config/load';
import type { Config } from '../config/read-config';
import type { FilterRegistry } from '../rules/registry';
import { Refusal, type Session } from './command';

const SLOW_MS = 500;

export interface Place {
  file: string;
  line: number;
  column: number;
}

export const nameOf = (path: string): string => relative(process.cwd(), path).replaceAll('\\', '/');

export const placeOf = ({ path, text }: SourceFile, offset: number): Place => ({
  file: nameOf(path),
  ...positionOf(text, offset),
});

export const formatPlace = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;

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

export function scanPaths(
  paths: readonly string[],
  configPath: string,
  session: Session,
): Scanned[] {
  const missing = paths.find((path) => !existsSync(path));
  if (missing) throw new Refusal(`There is nothing at ${missing}.`);
  const files = listFiles(paths.length > 0 ? paths : ['.']).filter(
    (path) => path !== configPath && languageOf(path),
  );
  if (files.every((path) => languageOf(path) === unparsed)) {
    throw new Refusal(
      `No scripts, templates or styles were found in ${paths.join(', ') || 'this folder'}. Check the path, and .gitignore.`,
    );
  }
  let due = performance.now() + SLOW_MS;
  const scanned = files.map((path, index) => {
    if (performance.now() > due) {
      session.progress?.(`Reading file ${index + 1} of ${files.length}`);
      due = performance.now() + SLOW_MS / 5;
    }
    return readSource(path);
  });
  session.progress?.('');
  return scanned;
}
