import { isDeepStrictEqual } from 'node:util';
import { Option, type Command } from 'commander';
import { createTwoFilesPatch } from 'diff';
import writeFileAtomic from 'write-file-atomic';
import { isOptionOn } from '../codemod/conventions';
import { isInside, readText } from '../codemod/files';
import { isParsed, itemListsIn } from '../codemod/project';
import type { Fixed, Note } from '../codemod/types';
import { configFile, readBytes } from '../config/load';
import type { Config } from '../config/read/read-config';
import { unknownFlag } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { joinWords, quote } from '../support/words';
import {
  asJson,
  EXIT,
  printable,
  CommandError,
  type AddCommand,
  type CommonOptions,
  type Session,
} from './command';
import { ownFilters } from './own-filters';
import { formatPlace, nameOf, placeIn, type Place } from './places';
import { inEveryEnvironment, readProject } from './project';
import { configHints } from './retiring/hints';
import { planRetirement, type Plan } from './retiring/plan';
import type { Rewritten } from './retiring/type-check';
import { currentFlags, overriddenIn, withStoreOptions, type StoreOptions } from './store-options';

interface Options extends CommonOptions, Partial<Pick<StoreOptions, 'store' | 'prefix'>> {
  on?: boolean;
  off?: boolean;
  variant?: string;
  write?: boolean;
  force?: boolean;
}

const HELP = `
What can't be rewritten with certainty is left and listed. Then the config entry stays, and it exits 1.
So is any other text that has the flag's name. To have your own function for reading flags rewritten,
name it in package.json: "express-features": { "wrappers": ["flags.isOn"] }

Examples:
  express-features retire lists --on            shows the diff
  express-features retire lists --on --write    applies it`;

export const addRetire: AddCommand = (program, session) => {
  withStoreOptions(program.command('retire'), { isOptional: true })
    .description('remove a flag from code, templates, styles and config')
    .argument('<flag>')
    .argument('[paths...]', 'files and folders to rewrite (default: this folder)')
    .addOption(new Option('--on', 'keep what runs when it is on').conflicts('off'))
    .option('--off', 'keep what runs when it is off')
    .addOption(new Option('--variant <name>', 'with --on, the variant to keep').conflicts('off'))
    .option('--write', 'change the files')
    .option(
      '--force',
      'you have looked at what only may be the flag: remove the entry all the same',
    )
    .addHelpText('after', HELP)
    .action(async (name: string, paths: string[], _options, command: Command) => {
      const options = command.optsWithGlobals<Options>();
      if (!options.on && !options.off)
        command.error('error: say which side to keep, with --on or --off');
      const plan = await planFor(name, paths, options, session);
      if (options.write) {
        for (const { path, text } of plan.changed) await writeFileAtomic(path, text);
      }
      if (plan.left.length > 0) session.exitCode = EXIT.findings;
      report(name, plan, options, session);
    });
};

async function planFor(
  name: string,
  paths: string[],
  options: Options,
  session: Session,
): Promise<Plan> {
  const filters = new FilterRegistry(await ownFilters(options.filters));
  const file = configFile(options.config);
  const bytes = readBytes(file);
  const configs = inEveryEnvironment(bytes, file.label, filters);
  const variant = variantToKeep(name, configs, options);
  const live = options.store ? await currentFlags(options, session) : undefined;
  const stored = live ? overriddenIn(live) : new Map<string, never>();
  const storeEnvironment = live?.lastChange(name)?.fingerprint?.environment ?? live?.environment;

  const flags = [configs[0]!.flags.get(name)!];
  const project = readProject(paths, { path: file.path, flags }, session, true);
  const files = project.files.filter(
    ({ path }) =>
      !project.apps.ownerOf(path) &&
      isParsed(path) &&
      (project.chosen.has(path) || isInside(path, project.root)),
  );
  const fixed: Fixed = {
    ...project.conventions,
    name,
    on: !!options.on,
    variant,
    itemLists: itemListsIn(files),
    trimBlocks: isOptionOn('trimBlocks', files),
    lstripBlocks: isOptionOn('lstripBlocks', files),
  };
  const config = { path: file.path, text: bytes.toString(), bytes, configs, filters, stored };
  session.progress?.('Rewriting and checking');
  const plan = planRetirement(project, config, fixed, !!options.force);
  session.progress?.('');
  return {
    ...plan,
    hints: [...plan.hints, ...configHints(config, storeEnvironment, fixed)],
  };
}

function report(
  name: string,
  plan: Plan,
  { write = false, json }: Options,
  session: Session,
): void {
  const placed = (notes: readonly Note[]): (Place & { message: string })[] => {
    const all = notes.map((note) => {
      const onDisk = readText(note.path)?.text ?? note.text;
      return { ...placeIn(onDisk, note, note.offset), message: note.message };
    });
    return [...new Map(all.map((each) => [formatPlace(each) + each.message, each])).values()];
  };
  const [left, hints] = [placed(plan.left), placed(plan.hints)];
  const changed = plan.changed.map((each) => ({ file: nameOf(each.path), diff: diffOf(each) }));
  if (json) return session.out(asJson({ written: write, changed, left, hints }));

  // The diff alone goes to standard output, so that it can be piped to git apply.
  session.out(changed.map(({ diff }) => diff).join(''));
  for (const each of hints) session.err(`${formatPlace(each)}  hint  ${printable(each.message)}\n`);
  for (const each of left) session.err(`${formatPlace(each)}  left  ${printable(each.message)}\n`);
  if (left.length > 0) {
    const goOn = plan.left.some(({ isCertain }) => isCertain)
      ? ''
      : ' If you have looked, and none of them is the flag, run it again with --force.';
    session.err(`${quote(name)} stays in the config until what is left is dealt with.${goOn}\n`);
  }
  const count = `${changed.length} ${changed.length === 1 ? 'file' : 'files'}`;
  if (changed.length === 0) session.err('Nothing was changed.\n');
  else if (write) session.err(`Changed ${count}.\n`);
  else session.err(`Nothing was written. Add --write to change ${count}.\n`);
}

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
    throw new CommandError(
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
