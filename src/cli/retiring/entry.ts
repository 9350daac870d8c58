// Takes the flag's entry out of the config, if the rest of the config stays as it was.
import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { retireFromConfig } from '../../codemod/config';
import type { Fixed, SourceFile } from '../../codemod/types';
import type { Config } from '../../config/read-config';
import type { FilterRegistry } from '../../rules/registry';
import { ConfigError } from '../../support/errors';
import { prerequisitesIn } from '../findings';
import { inEveryEnvironment } from '../project';

export interface ConfigSource extends SourceFile {
  bytes: Buffer;
  configs: readonly Config[];
  filters: FilterRegistry;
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
        const alone = { flags: new Map([[flag.name, earlier]]), segments: new Map(), warnings: [] };
        return isDeepStrictEqual(flag, earlier) || prerequisitesIn([alone], filters).has(name);
      });
    });
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}
