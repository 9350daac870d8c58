// Takes the flag's entry out of the config, if the rest of the config stays as it was.
import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { describeConfig, retireFromConfig } from '../../codemod/config';
import type { Fixed, SourceFile } from '../../codemod/types';
import type { Config } from '../../config/read/read-config';
import type { FlagDefinition } from '../../rules/flag';
import type { FilterRegistry } from '../../rules/registry';
import { ConfigError } from '../../support/errors';
import { quote } from '../../support/words';
import { prerequisitesIn } from '../findings';
import { inEveryEnvironment } from '../project';
import type { Left } from './left';

export interface ConfigSource extends SourceFile {
  bytes: Buffer;
  configs: readonly Config[];
  filters: FilterRegistry;
  /** The flags that the store overrides. */
  stored: ReadonlyMap<string, FlagDefinition>;
}

export function leftAtEntry({ path, text }: SourceFile, flag: string, message: string): Left {
  return {
    path,
    text,
    offset: describeConfig(text).offsets.get(flag) ?? 0,
    message,
    isCertain: true,
  };
}

function asksFor(flag: FlagDefinition, name: string, filters: FilterRegistry): boolean {
  const alone = { flags: new Map([[flag.name, flag]]), segments: new Map() };
  return prerequisitesIn([alone], filters).has(name);
}

/** An override that asks for a flag which has gone turns its own flag off. */
export function storedDependents(config: ConfigSource, name: string): Left[] {
  return [...config.stored.values()]
    .filter((flag) => asksFor(flag, name, config.filters) && flag.name !== name)
    .map((flag) => {
      const message = `The store's override of ${quote(flag.name)} depends on this flag. Give that flag a rule without it, or reset it.`;
      return leftAtEntry(config, name, message);
    });
}

/** The config's new text, or `undefined` if it can't be edited safely. */
export function withoutEntry(config: ConfigSource, fixed: Fixed): string | undefined {
  const text = isUtf8(config.bytes) ? retireFromConfig(config.text, fixed) : undefined;
  return text !== undefined && isSound(text, config, fixed) ? text : undefined;
}

/** It loads in every environment, lacks the flag, and has every flag that did not ask for it as it was. */
function isSound(text: string, { path, configs, filters }: ConfigSource, { name }: Fixed): boolean {
  try {
    const after = inEveryEnvironment(Buffer.from(text), path, filters);
    return configs.every(({ flags }, index) => {
      const now = after[index]?.flags;
      if (!now || now.has(name) || now.size !== flags.size - 1) return false;
      return [...now.values()].every((flag) => {
        const earlier = flags.get(flag.name)!;
        return isDeepStrictEqual(flag, earlier) || asksFor(earlier, name, filters);
      });
    });
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}
