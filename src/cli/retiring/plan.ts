// Works out everything that retiring a flag would change. Nothing here writes to the project.
import { isInside } from '../../codemod/files';
import { isScript, parserOf, scanSource, type Scanned } from '../../codemod/scan';
import { deadConstantAt } from '../../codemod/script/dead-constants';
import { isTypeScript, parseTree } from '../../codemod/script/tree';
import { withoutRegistryEntry } from '../../codemod/script/unused';
import { unlessUnparsable, type Note, type Retired, type Retirement } from '../../codemod/types';
import type { Engine } from '../../features/engine';
import { quote } from '../../support/words';
import { overriddenIn } from '../open';
import { nameOf } from '../places';
import type { ConfigSource, Project } from '../project';
import { dependsOn, noteAtEntry, withoutEntry } from './entry';
import { configHints, orphanHints } from './hints';
import { byHand, leftoversIn, type Leftover, type Reasons } from './leftovers';
import { isChanged, typeCheck, type Rewritten } from './type-check';

export interface Plan {
  changed: Rewritten[];
  /** While there is any, the config entry stays. */
  left: Leftover[];
  hints: Note[];
}

interface PlannedFile extends Rewritten, Retired, Reasons {
  scanned: Scanned;
}

const FORCES_FLAGS = /\b(withFeatures|forceFeatures|featureCombinations)\b/;
const UNSAFE_CONFIG =
  'The config could not be edited safely: it may need --variant, use this entry as an anchor, or not be UTF-8. Remove the entry by hand.';

/** Why a file must not be rewritten. */
function refusalOf({ path, isUtf8 }: Scanned, project: Project, name: string): Reasons['refusal'] {
  const other = project.apps.ownerOf(path) ?? project.apps.sharerOf(path, name);
  if (other) {
    const message = `${nameOf(other.folder) || '.'} has flags of its own, and may be what this is for. If it is for this app, rewrite it by hand.`;
    return { message, isDoubt: true };
  }
  if (!project.chosen.has(path)) {
    const message = `it is outside the paths that were given. If it is for this app, add its folder to them.`;
    return { message, isDoubt: !isInside(path, project.root) };
  }
  return isUtf8 ? undefined : { message: 'the file is not UTF-8. Save it as UTF-8.' };
}

/** Far from the app, or in another app, a file that does not even name the flag is not worth a look. */
function isRelevant(
  { path, uses }: Scanned,
  { apps, chosen, root }: Project,
  name: string,
): boolean {
  const [owner, isNamed] = [apps.ownerOf(path), uses.some((use) => use.name === name)];
  if (owner?.isSurelyOther) return isNamed && !owner.flags.has(name);
  return isNamed || chosen.has(path) || isInside(path, root);
}

function rewrite(scanned: Scanned, project: Project, flag: Retirement): PlannedFile {
  const { path, text, uses, failure } = scanned;
  const refusal = refusalOf(scanned, project, flag.name);
  const isUsed = !failure && uses.some(({ name, doubt }) => name === flag.name && !doubt);
  const result = isUsed && !refusal ? parserOf(scanned, flag).retire(scanned, flag) : { text };
  return { path, before: text, scanned, refusal, ...result };
}

/** Points at the strings of constants that only fed uses which have gone. */
function deadConstants(files: readonly PlannedFile[], name: string): Note[] {
  const scripts = files.filter(isScript);
  const constants = files
    .flatMap(({ scanned }) => scanned.uses)
    .flatMap((use) => (use.name === name && use.constant) || []);
  const distinct = new Map(constants.map((each) => [`${each.key} ${each.path}`, each]));
  return [...distinct.values()].flatMap((constant) => {
    const home = scripts.find(({ path }) => path === constant.path);
    const offset = home && unlessUnparsable(() => deadConstantAt(constant, name, home, scripts));
    const message = `Nothing reads "${constant.key}" any more. Remove it.`;
    return offset === undefined ? [] : { path: home!.path, text: home!.text, offset, message };
  });
}

/** Takes the flag out of `FeatureRegistry`, unless a type error shows that something still needs it. */
function removeFromRegistry(files: readonly PlannedFile[], name: string): Leftover[] {
  const hasRegistry = ({ path, text, refusal, scanned }: PlannedFile): boolean =>
    !refusal && !scanned.failure && isTypeScript(path) && text.includes('FeatureRegistry');
  // The compiler must see the other rewrites too, as if they were already made.
  const touched = files.filter((file) => isChanged(file) || hasRegistry(file));
  const next = touched.map((file) => {
    const text = hasRegistry(file) ? withoutRegistryEntry(parseTree(file), name) : file.text;
    return { path: file.path, before: file.text, text };
  });
  const { refused } = typeCheck(next);
  if (refused.size === 0) touched.forEach((file, index) => (file.text = next[index]!.text));
  return [...refused].map(([{ path, text }, error]) => {
    const message = `Taking the flag out of FeatureRegistry gives a type error (${error}) Remove what still has its name.`;
    return { path, text, offset: text.indexOf('FeatureRegistry'), message };
  });
}

/** `live` has the store's overrides. With `isForced`, what only may be the flag becomes a hint. */
export function planRetirement(
  project: Project,
  config: ConfigSource,
  flag: Retirement,
  { live, isForced }: { live?: Engine; isForced?: boolean },
): Plan {
  const { name } = flag;
  const files = project.files
    .filter((file) => isRelevant(file, project, name))
    .map((file) => rewrite(file, project, flag));
  const checked = typeCheck(files.filter(isChanged));
  for (const [file, error] of checked.refused) {
    const message = `the file's rewrite gives a type error (${error}). ${byHand(flag)}`;
    Object.assign(file, { refusal: { message }, hints: [] });
  }

  const dead = deadConstants(files, name);
  const found = files
    .flatMap((file) => {
      const now = isChanged(file)
        ? scanSource({ ...file.scanned, text: file.text }, flag)
        : file.scanned;
      return leftoversIn(now, file, flag);
    })
    // The text search finds a dead constant's name just after its quote.
    .filter(({ path, offset }) => !dead.some((it) => it.path === path && it.offset + 1 === offset))
    .concat(checked.failures.map((note) => ({ ...note, isDoubt: true })));
  for (const override of overriddenIn(live).values()) {
    // An override that depends on a flag which has gone turns its own flag off.
    const message = `The store's override of ${quote(override.name)} depends on this flag. Give that flag a rule without it, or reset it.`;
    if (dependsOn(override, name, config)) found.push(noteAtEntry(config, name, message));
  }
  const isPassedOver = isForced && found.every(({ isDoubt }) => isDoubt);

  const left = isPassedOver ? [] : found;
  const text = left.length === 0 ? withoutEntry(config, flag) : config.text;
  if (text === undefined) left.push(noteAtEntry(config, name, UNSAFE_CONFIG));
  if (left.length === 0) left.push(...removeFromRegistry(files, name));
  const entry = left.length === 0 ? [{ path: config.path, before: config.text, text: text! }] : [];
  // Whatever is left may still read the flag, and then its tests need the answer that they force.
  for (const file of files.filter(({ before }) => left.length > 0 && FORCES_FLAGS.test(before)))
    Object.assign(file, { text: file.before, hints: [] });

  const hints = [
    ...files.flatMap((file) => file.hints ?? []),
    ...(left.length === 0 ? dead : []),
    ...orphanHints(files, project.root),
    ...checked.hints,
    ...(isPassedOver ? found : []),
    ...configHints(config, live, flag),
  ];
  return { changed: [...files.filter(isChanged), ...entry], left, hints };
}
