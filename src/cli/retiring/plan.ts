// Works out everything that retiring a flag would change. Nothing here writes to the project.
import { isInside } from '../../codemod/files';
import { languageOf, scanSource, type Scanned } from '../../codemod/project';
import { script } from '../../codemod/script';
import { withoutRegistryEntry } from '../../codemod/script/leftovers';
import { spentAt } from '../../codemod/script/spent';
import { treeOf } from '../../codemod/script/tree';
import type { Fixed, Note, Retired } from '../../codemod/types';
import { nameOf } from '../places';
import type { Project } from '../project';
import { leftAtEntry, storedDependents, withoutEntry, type ConfigSource } from './entry';
import { orphanedModules, orphanedTemplates, settledLocalHints, unusedDeclarations } from './hints';
import { byHand, leftIn, type Circumstances, type Left } from './left';
import { typeCheck, type Rewritten } from './type-check';

export interface Plan {
  changed: Rewritten[];
  /** While there is any, the config entry stays. */
  left: Left[];
  hints: Note[];
}

const FORCES_FLAGS = /\b(withFeatures|forceFeatures|featureCombinations)\b/;

interface Worked extends Rewritten, Retired, Circumstances {
  scanned: Scanned;
}

/** Why a file must not be rewritten. */
function holdOn(
  file: Scanned,
  { chosen, root, apps }: Project,
  flag: string,
): Circumstances['held'] {
  const other = apps.ownerOf(file.path) ?? apps.sharerOf(file.path, flag);
  if (other) {
    const cause = `${nameOf(other.folder) || '.'} has flags of its own, and may be what this is for`;
    return { cause, fix: 'If it is for this app, rewrite it by hand.', isDoubt: true };
  }
  if (!chosen.has(file.path)) {
    return {
      cause: 'it is outside the paths that were given',
      fix: 'If it is for this app, add its folder to them.',
      isDoubt: !isInside(file.path, root),
    };
  }
  return file.isUtf8 ? undefined : { cause: 'the file is not UTF-8', fix: 'Save it as UTF-8.' };
}

function rewrite(project: Project, fixed: Fixed): Worked[] {
  const isForeign = ({ path, uses }: Scanned): boolean => {
    const owner = project.apps.ownerOf(path);
    const isNamed = uses.some(({ name }) => name === fixed.name);
    // Far from the app, a file that does not even name the flag is not worth a look.
    const isFar = !project.chosen.has(path) && !isInside(path, project.root);
    return owner?.isSurelyOther ? owner.flags.has(fixed.name) || !isNamed : isFar && !isNamed;
  };
  return project.files
    .filter((file) => !isForeign(file))
    .map((scanned) => {
      const { path, text: before, uses, failure } = scanned;
      const held = holdOn(scanned, project, fixed.name);
      const isUsed = !failure && uses.some(({ name, doubt }) => name === fixed.name && !doubt);
      const result =
        isUsed && !held ? languageOf(path, before).retire(scanned, fixed) : { text: before };
      return { path, before, scanned, held, ...result };
    });
}

/** The strings of constants that only fed uses which have gone. */
function spentConstants(files: readonly Worked[], flag: string): Note[] {
  const scripts = files.filter(({ path }) => languageOf(path) === script);
  const constants = files
    .flatMap(({ scanned }) => scanned.uses)
    .flatMap(({ name, constant }) => (name === flag && constant ? constant : []));
  const distinct = new Map(constants.map((each) => [`${each.key} ${each.path}`, each]));
  return [...distinct.values()].flatMap((constant) => {
    const offset = spentAt(constant, flag, scripts);
    const { path, text } = scripts.find((each) => each.path === constant.path) ?? {};
    const message = `Nothing reads "${constant.key}" any more. Remove it.`;
    return offset === undefined ? [] : { path: path!, text: text!, offset, message };
  });
}

/** Takes the flag out of `FeatureRegistry`, unless a type error shows that something still needs it. */
function removeFromRegistry(files: readonly Worked[], flag: string): Left[] {
  const stage = files
    .filter(({ text, before }) => text !== before || text.includes('FeatureRegistry'))
    .map(({ path, text, held, scanned }) => {
      const isRegistry =
        !held && !scanned.failure && /\.[cm]?tsx?$/.test(path) && text.includes('FeatureRegistry');
      return {
        path,
        before: text,
        text: isRegistry ? withoutRegistryEntry(treeOf({ path, text }), flag) : text,
      };
    });
  const { refused } = typeCheck(stage, files);
  if (refused.size === 0) {
    for (const { path, text } of stage) files.find((each) => each.path === path)!.text = text;
  }
  return stage
    .filter(({ path }) => refused.has(path))
    .map(({ path, before }) => {
      const message = `Taking the flag out of FeatureRegistry gives a type error (${refused.get(path)}) Remove what still has its name.`;
      return {
        path,
        text: before,
        offset: before.indexOf('FeatureRegistry'),
        message,
        isCertain: true,
      };
    });
}

/** With `isForced`, what only may be the flag becomes a hint. */
export function planRetirement(
  project: Project,
  config: ConfigSource,
  fixed: Fixed,
  isForced: boolean,
): Plan {
  const files = rewrite(project, fixed);
  const checked = typeCheck(
    files.filter(({ text, before }) => text !== before),
    files,
  );
  for (const file of files.filter(({ path }) => checked.refused.has(path))) {
    const cause = `the file's rewrite gives a type error (${checked.refused.get(file.path)})`;
    Object.assign(file, { held: { cause, fix: byHand(fixed) }, hints: [], settledLocals: [] });
  }

  const spent = spentConstants(files, fixed.name);
  const isSpent = ({ path, offset }: Note): boolean =>
    spent.some((each) => each.path === path && each.offset + 1 === offset);
  const found = files
    .flatMap((file) => {
      const { scanned, text, before } = file;
      return leftIn(
        text === before ? scanned : scanSource({ ...scanned, text }, fixed),
        file,
        fixed,
      );
    })
    .filter((each) => !isSpent(each))
    .concat(checked.doubts.map((note) => ({ ...note, isCertain: false })));
  found.push(...storedDependents(config, fixed.name));
  const isPassedOver = isForced && !found.some(({ isCertain }) => isCertain);
  const left = isPassedOver ? [] : found;

  const text = left.length === 0 ? withoutEntry(config, fixed) : undefined;
  if (left.length === 0 && text === undefined) {
    const message =
      'The config could not be edited safely: it may need --variant, use this entry as an anchor, or not be UTF-8. Remove the entry by hand.';
    left.push(leftAtEntry(config, fixed.name, message));
  }
  if (left.length === 0) left.push(...removeFromRegistry(files, fixed.name));

  const entry = left.length === 0 ? [{ path: config.path, before: config.text, text: text! }] : [];
  // Whatever is left may still read the flag, and then its tests need the answer that they force.
  for (const file of files.filter(({ before }) => left.length > 0 && FORCES_FLAGS.test(before)))
    Object.assign(file, { text: file.before, hints: [] });
  return {
    changed: [...files.filter((file) => file.text !== file.before), ...entry],
    left,
    hints: [
      ...files.flatMap(({ hints = [] }) => hints),
      ...files.flatMap(({ settledLocals }) => settledLocalHints(settledLocals, files)),
      ...unusedDeclarations(files),
      ...spentConstants(files, fixed.name),
      ...orphanedTemplates(files),
      ...orphanedModules(files, project.root),
      ...checked.hints,
      ...(isPassedOver ? found : []),
    ],
  };
}
