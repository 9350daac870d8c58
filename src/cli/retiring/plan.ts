// Works out everything that retiring a flag would change. Nothing here writes.
import { isUtf8 } from 'node:buffer';
import { basename, extname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { describeConfig, retireFromConfig } from '../codemod/config';
import { nunjucks } from '../codemod/nunjucks';
import { languageOf, scanSource, type Scanned } from '../codemod/project';
import { withoutRegistryEntry } from '../codemod/script/leftovers';
import { treeOf } from '../codemod/script/tree';
import type { Fixed, SourceFile } from '../codemod/types';
import type { Config } from '../config/read-config';
import type { FilterRegistry } from '../rules/registry';
import { ConfigError } from '../support/errors';
import { prerequisitesIn } from './findings';
import { inEveryEnvironment, nameOf } from './project';

export interface Rewritten extends SourceFile {
  before: string;
}

/** A use that is still there. `offset` is in the file's new text. */
export interface Left {
  file: Rewritten;
  offset: number;
  message: string;
}

export interface Retirement {
  changed: Rewritten[];
  left: Left[];
  hints: { file: string; message: string }[];
}

export interface ConfigSource {
  path: string;
  bytes: Buffer;
  configs: readonly Config[];
  filters: FilterRegistry;
}

export function planRetirement(
  files: readonly Scanned[],
  config: ConfigSource,
  fixed: Fixed,
): Retirement {
  const [left, hints]: [Left[], Retirement['hints']] = [[], []];
  const results = files.map((scanned): Rewritten => {
    const { path, text: before } = scanned;
    const hint = (message: string): void => {
      if (!hints.some((each) => each.file === nameOf(path) && each.message === message))
        hints.push({ file: nameOf(path), message });
    };
    const isUsed = scanned.isUtf8 && scanned.uses.some(({ name }) => name === fixed.name);
    const file = {
      path,
      before,
      text: isUsed ? languageOf(path)!.retire(scanned, fixed, hint) : before,
    };
    left.push(...whatIsLeft(file, file.text === before ? scanned : scanSource(file), fixed));
    return file;
  });

  if (left.length === 0) {
    const before = config.bytes.toString();
    const file = { path: config.path, before, text: retireFromConfig(before, fixed) };
    if (isUtf8(config.bytes) && isSound(file.text, config, fixed)) {
      for (const each of results) each.text = withoutTypeEntry(each, fixed.name);
      results.push(file);
    } else {
      const message =
        'The config could not be edited safely. It may need --variant, use an anchor, or not be UTF-8.';
      left.push({
        file: { ...file, text: before },
        offset: describeConfig(before).offsets.get(fixed.name) ?? 0,
        message,
      });
    }
  }
  if (config.configs[0]!.flags.get(fixed.name)!.client) {
    hints.push({
      file: nameOf(config.path),
      message: 'The flag is marked "client", so check for browser code that reads it.',
    });
  }
  return {
    changed: results.filter(({ text, before }) => text !== before),
    left,
    hints: [...hints, ...orphanedTemplates(results)],
  };
}

function whatIsLeft(
  file: Rewritten,
  { failure, uses, isUtf8: isPlain }: Scanned,
  fixed: Fixed,
): Left[] {
  if (failure)
    return [
      {
        file,
        offset: failure.offset,
        message: `This file does not parse, so it was not touched: ${failure.message}`,
      },
    ];
  return uses
    .filter(({ name }) => name === undefined || name === fixed.name)
    .map(({ offset, name, doubtful }) => {
      let message = "This use can't be rewritten with certainty.";
      if (name === undefined) message = "This name can't be worked out, and may be the flag's.";
      else if (doubtful) message = 'This may be a use of the flag.';
      else if (!isPlain) message = 'This file is not UTF-8, so it was not touched.';
      else if (fixed.variant === undefined)
        message += ' If it reads the variant, choose one with --variant.';
      return { file, offset, message };
    });
}

function withoutTypeEntry(file: Rewritten, flag: string): string {
  return /\.[cm]?tsx?$/.test(file.path) && file.text.includes('FeatureRegistry')
    ? withoutRegistryEntry(treeOf(file), flag)
    : file.text;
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

function orphanedTemplates(files: readonly Rewritten[]): Retirement['hints'] {
  const changed = files.filter(({ text, before }) => text !== before);
  return files
    .filter(({ path }) => languageOf(path) === nunjucks)
    .filter(({ path }) => {
      const stem = basename(path, extname(path)).replace(/[^\w-]/g, '.');
      const naming = new RegExp(
        `(render\\w*\\(|include|extends|import|from)\\s*['"\`]([^'"\`]*/)?${stem}(\\.\\w+)?['"\`]`,
      );
      return (
        changed.some(({ before }) => naming.test(before)) &&
        !files.some(({ text }) => naming.test(text))
      );
    })
    .map(({ path }) => ({
      file: nameOf(path),
      message: 'Nothing includes or renders this any more.',
    }));
}
