import { isDeepStrictEqual } from 'node:util';
import { Option } from 'commander';
import { createTwoFilesPatch } from 'diff';
import writeFileAtomic from 'write-file-atomic';
import { hasParamCallbacks, isOptionOn } from '../codemod/conventions';
import { isInside, readText } from '../codemod/files';
import { isParsed, itemListsIn } from '../codemod/scan';
import type { Note, Retirement } from '../codemod/types';
import type { Config } from '../config/read/read-config';
import { unknownFlag } from '../rules/flag';
import { asDeclared, counted, joinWords, quote } from '../support/words';
import { asJson, asLine, CommandError, EXIT, type AddCommand, type Session } from './command';
import { currentFlags } from './open';
import { withStoreOptions, type Options } from './options';
import { formatPlace, nameOf, placeIn, type Place } from './places';
import { readConfigSource, readProject } from './project';
import { planRetirement, type Plan } from './retiring/plan';
import type { Rewritten } from './retiring/type-check';

interface RetireOptions extends Options {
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
  const command = withStoreOptions(program.command('retire'), { isOptional: true })
    .description('remove a flag from code, templates, styles and config')
    .argument('<flag>')
    .argument('[paths...]', 'files and folders to rewrite (default: this folder)')
    .addOption(new Option('--on', 'keep what runs when it is on').conflicts('off'))
    .option('--off', 'keep what runs when it is off')
    .addOption(new Option('--variant <name>', 'with --on, the variant to keep').conflicts('off'))
    .option('--write', 'change the files')
    .option('--force', 'remove the entry in spite of what only may be the flag')
    .addHelpText('after', HELP)
    .action(async (name: string, paths: string[], options: RetireOptions) => {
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
  asked: string,
  paths: string[],
  options: RetireOptions,
  session: Session,
): Promise<Plan> {
  const config = await readConfigSource(options);
  const name = asDeclared(asked, config.configs[0]!.flags);
  const variant = variantToKeep(name, config.configs, options);
  const live = options.store ? await currentFlags(options, session) : undefined;

  const declared = config.configs[0]!.flags.get(name)!;
  const project = readProject('everywhere', paths, config.path, [declared], session);
  // Another app's code says nothing of how this one is set up.
  const files = project.files
    .filter(({ path }) => isParsed(path) && !project.apps.ownerOf(path))
    .filter(({ path }) => project.chosen.has(path) || isInside(path, project.root));
  const flag: Retirement = {
    ...project.conventions,
    name,
    on: !!options.on,
    variant,
    itemLists: itemListsIn(files),
    hasParamCallbacks: hasParamCallbacks(files),
    trimBlocks: isOptionOn('trimBlocks', files),
    lstripBlocks: isOptionOn('lstripBlocks', files),
  };
  session.progress?.('Rewriting and checking');
  const plan = planRetirement(project, config, flag, { live, isForced: options.force });
  session.progress?.('');
  return plan;
}

/** Each note once, at its position in the file as it is on disk. */
function placed(notes: readonly Note[]): (Place & { message: string })[] {
  const all = notes.map((note) => {
    const onDisk = readText(note.path)?.text ?? note.text;
    return { ...placeIn(onDisk, note, note.offset), message: note.message };
  });
  return [...new Map(all.map((each) => [formatPlace(each) + each.message, each])).values()];
}

function report(name: string, plan: Plan, options: RetireOptions, session: Session): void {
  const { write = false, json } = options;
  const [left, hints] = [placed(plan.left), placed(plan.hints)];
  const changed = plan.changed.map((each) => ({ file: nameOf(each.path), diff: diffOf(each) }));
  if (json) return session.out(asJson({ written: write, changed, left, hints }));

  // The diff alone goes to standard output, so that it can be piped to git apply.
  session.out(changed.map(({ diff }) => diff).join(''));
  for (const each of hints) session.err(asLine(`${formatPlace(each)}  hint  ${each.message}`));
  for (const each of left) session.err(asLine(`${formatPlace(each)}  left  ${each.message}`));
  if (left.length > 0) {
    const force = ' If you have looked, and none of them is the flag, run it again with --force.';
    const goOn = plan.left.every(({ isDoubt }) => isDoubt) ? force : '';
    session.err(`${quote(name)} stays in the config until what is left is dealt with.${goOn}\n`);
  }
  const count = counted(changed.length, 'file');
  if (changed.length === 0) session.err('Nothing was changed.\n');
  else if (write) session.err(`Changed ${count}.\n`);
  else session.err(`Nothing was written. Add --write to change ${count}.\n`);
}

function variantToKeep(
  name: string,
  configs: readonly Config[],
  { on, variant }: RetireOptions,
): Retirement['variant'] {
  const { flags } = configs[0]!;
  if (!flags.has(name)) throw unknownFlag(name, flags);
  if (!on) return null;
  const known = flags.get(name)!.variants?.map((each) => each.name) ?? [];
  if (variant !== undefined && !known.includes(variant)) {
    const has = joinWords(known.map(quote), 'and') || 'none';
    throw new CommandError(`${quote(name)} has no variant ${quote(variant)}. It has ${has}.`);
  }
  // Every environment must be left with the same one.
  const [first, ...others] = configs.map((config) => {
    const { variants } = config.flags.get(name)!;
    const kept = variants?.filter((it) =>
      variant === undefined ? it.weight > 0 : it.name === variant,
    );
    if (!kept) return null;
    return kept.length === 1 ? { name: kept[0]!.name, value: kept[0]!.value } : undefined;
  });
  return others.every((other) => isDeepStrictEqual(other, first)) ? first : undefined;
}

function diffOf({ path, before, text }: Rewritten): string {
  const [from, to] = [`a/${nameOf(path)}`, `b/${nameOf(path)}`];
  const patch = createTwoFilesPatch(from, to, before, text, undefined, undefined, { context: 3 });
  return patch.replace(/^=+\n/, '');
}
