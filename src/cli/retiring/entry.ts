// Takes the flag's entry out of the config, if the rest of the config stays as it was.
import { isDeepStrictEqual } from 'node:util';
import { flagOffsetsIn, retireFromConfig } from '../../codemod/config';
import { readText } from '../../codemod/files';
import type { Note, Retirement, SourceFile } from '../../codemod/types';
import type { Engine } from '../../features/engine';
import { ConfigError } from '../../support/errors';
import { quote } from '../../support/words';
import { overriddenIn } from '../open';
import { dependentsIn, inEveryEnvironment, type ConfigSource } from '../project';
import { byHand } from './leftovers';

export function noteAtEntry({ path, text }: SourceFile, name: string, message: string): Note {
  return { path, text, offset: flagOffsetsIn(text).get(name) ?? 0, message };
}

/** A note for each rule, in the config or the store, that would break if the flag went. */
export function dependentNotes(
  config: ConfigSource,
  live: Engine | undefined,
  flag: Retirement,
): Note[] {
  const { name } = flag;
  const [inConfig, inStore] = [config.configs, [{ flags: overriddenIn(live) }]].map((configs) =>
    [...(dependentsIn(configs, config.filters).get(name) ?? [])].map(quote),
  );
  return [
    ...inConfig!.map((owner) => `The rule of ${owner} depends on this flag. ${byHand(flag)}`),
    ...inStore!.map(
      (owner) =>
        `The store's override of ${owner} depends on this flag. Give that flag a rule without it, or reset it.`,
    ),
  ].map((message) => noteAtEntry(config, name, message));
}

/** The config's new text, unless more than the flag would change in some environment. */
export function withoutEntry(config: ConfigSource, name: string): string | undefined {
  if (!readText(config.path)?.isUtf8) return undefined;
  const text = retireFromConfig(config.text, name);
  const wanted = config.configs.map(({ flags }) => [...flags].filter(([key]) => key !== name));
  try {
    const after = inEveryEnvironment(Buffer.from(text), config.path, config.filters);
    const got = after.map(({ flags }) => [...flags]);
    return isDeepStrictEqual(got, wanted) ? text : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
