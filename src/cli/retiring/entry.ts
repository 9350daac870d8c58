// Takes the flag's entry out of the config, if the rest of the config stays as it was.
import { isDeepStrictEqual } from 'node:util';
import { flagOffsetsIn, retireFromConfig } from '../../codemod/config';
import { readText } from '../../codemod/files';
import type { Note, Retirement, SourceFile } from '../../codemod/types';
import type { FlagDefinition } from '../../rules/flag';
import { ConfigError } from '../../support/errors';
import { inEveryEnvironment, prerequisitesIn, type ConfigSource } from '../project';

export function noteAtEntry({ path, text }: SourceFile, name: string, message: string): Note {
  return { path, text, offset: flagOffsetsIn(text).get(name) ?? 0, message };
}

export const dependsOn = (flag: FlagDefinition, name: string, { filters }: ConfigSource): boolean =>
  prerequisitesIn([{ flags: new Map([[flag.name, flag]]) }], filters).has(name);

/** The config's new text, or `undefined` if it can't be edited safely. */
export function withoutEntry(config: ConfigSource, flag: Retirement): string | undefined {
  if (!readText(config.path)?.isUtf8) return undefined;
  const text = retireFromConfig(config.text, flag);
  try {
    return isSound(text, config, flag.name) ? text : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** In every environment, the flag has gone, and each flag that did not depend on it is as it was. */
function isSound(text: string, config: ConfigSource, name: string): boolean {
  const after = inEveryEnvironment(Buffer.from(text), config.path, config.filters);
  return config.configs.every(({ flags }, index) => {
    const now = after[index]?.flags;
    if (!now || now.has(name) || now.size !== flags.size - 1) return false;
    return [...now.values()].every((flag) => {
      const earlier = flags.get(flag.name)!;
      return isDeepStrictEqual(flag, earlier) || dependsOn(earlier, name, config);
    });
  });
}
