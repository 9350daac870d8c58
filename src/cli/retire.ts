import { Option, type Command } from 'commander';
import { createTwoFilesPatch, diffLines } from 'diff';
import writeFileAtomic from 'write-file-atomic';
import { itemListsIn } from '../codemod/project';
import type { Fixed } from '../codemod/types';
import { configFile, readBytes } from '../config/load';
import type { Config } from '../config/read-config';
import { unknownFlag } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { isDeepStrictEqual } from 'node:util';
import { joinWords, quote } from '../support/words';
import { asJson, EXIT, Refusal, type AddCommand, type CommonOptions } from './command';
import { ownFilters } from './own-filters';
import { formatPlace, inEveryEnvironment, nameOf, placeOf, scanPaths, type Place } from './project';
import { planRetirement, type Left, type Rewritten } from './retirement';

interface Options extends CommonOptions {
  on?: boolean;
  off?: boolean;
  variant?: string;
  write?: boolean;
}

const HELP = `
What can't be rewritten with certainty is left and listed. Then the config entry stays, and it exits 1.

Examples:
  express-features retire lists --on            shows the diff
  express-features retire lists --on --write    applies it`;

export const addRetire: AddCommand = (program, session) => {
  program
    .command('retire')
    .description('remove a flag from code, templates, styles and config')
    .argument('<flag>')
    .argument('[paths...]', 'files and folders to rewrite (default: this folder)')
    .addOption(new Option('--on', 'keep what runs when it is on').conflicts('off'))
    .option('--off', 'keep what runs when it is off')
    .addOption(new Option('--variant <name>', 'with --on, the variant to keep').conflicts('off'))
    .option('--write', 'change the files')
    .addHelpText('after', HELP)
    .action(async (name: string, paths: string[], _options, command: Command) => {
      const options = command.optsWithGlobals<Options>();
      if (!options.on && !options.off)
        command.error('error: say which side to keep, with --on or --off');
      const filters = new FilterRegistry(await ownFilters(options.filters));
      const file = configFile(options.config);
      const bytes = readBytes(file);
      const configs = inEveryEnvironment(bytes, file.label, filters);
      const variant = variantToKeep(name, configs, options);

      const files = scanPaths(paths, file.path, session);
      const isSet = (option: string): boolean =>
        files.some(({ text }) => new RegExp(`${option}['"]?:\\s*true`).test(text));
      const habits = {
        itemLists: itemListsIn(files),
        trimBlocks: isSet('trimBlocks'),
        lstripBlocks: isSet('lstripBlocks'),
      };
      const plan = planRetirement(
        files,
        { path: file.path, bytes, configs, filters },
        { name, on: !!options.on, variant, ...habits },
      );

      if (options.write)
        for (const { path, text } of plan.changed) await writeFileAtomic(path, text);
      const left = plan.left.map((each) => ({
        ...placeOnDisk(each, !!options.write),
        message: each.message,
      }));
      const changed = plan.changed.map((each) => ({ file: nameOf(each.path), diff: diffOf(each) }));
      if (left.length > 0) session.exitCode = EXIT.findings;
      if (options.json)
        return session.out(asJson({ written: !!options.write, changed, left, hints: plan.hints }));

      // The diff alone goes to standard output, so that it can be piped to git apply.
      session.out(changed.map(({ diff }) => diff).join(''));
      for (const hint of plan.hints) session.err(`${hint.file}  ${hint.message}\n`);
      for (const each of left) session.err(`${formatPlace(each)}  ${each.message}\n`);
      if (left.length > 0)
        session.err(`${quote(name)} stays in the config until these are dealt with.\n`);
      if (paths.length > 0)
        session.err(`Only ${paths.join(', ')} was read, so a use anywhere else is still there.\n`);
      if (changed.length === 0) return session.err('Nothing was changed.\n');
      const count = `${changed.length} ${changed.length === 1 ? 'file' : 'files'}`;
      session.err(
        options.write
          ? `Changed ${count}.\n`
          : `Nothing was written. Add --write to change ${count}.\n`,
      );
    });
};

function variantToKeep(
  name: string,
  configs: readonly Config[],
  { on, variant }: Options,
): Fixed['variant'] {
  const { flags } = configs[0]!;
  if (!flags.has(name)) throw unknownFlag(name, flags);
  if (!on) return null;
  const known = flags.get(name)!.variants?.map((each) => each.name) ?? [];
  if (variant !== undefined && !known.includes(variant)) {
    throw new Refusal(
      `${quote(name)} has no variant ${quote(variant)}. It has ${joinWords(known.map(quote), 'and') || 'none'}.`,
    );
  }
  const [first, ...others] = configs.map((config) => {
    const variants = config.flags.get(name)!.variants;
    const kept = variants?.filter((each) =>
      variant === undefined ? each.weight > 0 : each.name === variant,
    );
    return !kept
      ? null
      : kept.length === 1
        ? { name: kept[0]!.name, value: kept[0]!.value }
        : undefined;
  });
  return others.every((other) => isDeepStrictEqual(other, first)) ? first : undefined;
}

function diffOf({ path, before, text }: Rewritten): string {
  return createTwoFilesPatch(
    `a/${nameOf(path)}`,
    `b/${nameOf(path)}`,
    before,
    text,
    undefined,
    undefined,
    { context: 3 },
  ).replace(/^=+\n/, '');
}

/** Without --write, the file on disk is still the old one, so the line is given as it is there. */
function placeOnDisk({ file, offset }: Left, isWritten: boolean): Place {
  const place = placeOf(file, offset);
  if (isWritten) return place;
  let [oldLine, newLine] = [1, 1];
  for (const { added, removed, count } of diffLines(file.before, file.text)) {
    if (!removed && newLine + count > place.line)
      return { ...place, line: Math.max(1, added ? oldLine - 1 : oldLine + place.line - newLine) };
    if (!added) oldLine += count;
    if (!removed) newLine += count;
  }
  return place;
}
