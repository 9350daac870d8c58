// Declarations that the rewrites have left unused.
import type * as t from '@babel/types';
import { applyEdits, itemRemoval, lineStart, removal, type Edit } from '../text';
import type { Note } from '../types';
import { isOurs } from './origin';
import { isPureSet } from './reads';
import { carryOut, removing } from './rewrite';
import {
  bare,
  child,
  children,
  isPure,
  isWithin,
  keyOf,
  rangeOf,
  sourceOf,
  treeOf,
  variableNameOf,
} from './tree';
import type { Path, Tree } from './tree';

const nameOf = ({ node }: Path): string => (node as t.Identifier).name;

/** JSX is compiled to calls of a name that is not in the source. */
function isNeededByJsx({ paths, text }: Tree, name: string): boolean {
  const pragmas = [...text.matchAll(/@jsx(?:Frag)? +(\w+)/g)].map((match) => match[1]);
  const isFactory = ['React', 'h', 'Fragment', 'createElement', 'jsx', ...pragmas].includes(name);
  return isFactory && paths.some(({ type }) => type.startsWith('JSX'));
}

/** The identifiers that declare something which nothing names. Babel misses types and decorators. */
function unusedIn(tree: Tree): Path[] {
  const named = tree.paths.filter((path) => path.key !== 'imported' && variableNameOf(path));
  return named.filter((path) => {
    const binding = path.scope.getBinding(nameOf(path));
    if (binding?.identifier !== path.node || binding.kind === 'param' || binding.referenced)
      return false;
    const isNamedAgain = (other: Path): boolean =>
      other !== path &&
      nameOf(other) === nameOf(path) &&
      isWithin(other, binding.scope.path) &&
      other.scope.getBinding(nameOf(other)) === binding;
    return !named.some(isNamedAgain) && !isNeededByJsx(tree, nameOf(path));
  });
}

function newlyUnused(before: Tree, tree: Tree): Path[] {
  const earlier = unusedIn(before).map(nameOf);
  return unusedIn(tree).filter((path) => !earlier.includes(nameOf(path)));
}

function itemAmong(
  text: string,
  path: Path,
  siblings = children(path.parentPath!, path.listKey!),
): Edit {
  return itemRemoval(text, siblings.map(rangeOf), siblings.indexOf(path));
}

function importRemoval(text: string, specifier: Path): Edit {
  const all = children(specifier.parentPath!, 'specifiers');
  if (all.length === 1) return removal(text, rangeOf(specifier.parentPath!));
  const named = all.filter(({ type }) => type === 'ImportSpecifier');
  if (specifier.type !== 'ImportSpecifier') return itemAmong(text, specifier);
  if (named.length > 1) return itemAmong(text, specifier, named);
  return { start: rangeOf(all[0]!).end, end: text.indexOf('}', rangeOf(specifier).end) + 1 };
}

/** With the doc comment above it. */
function declarationRemoval(text: string, path: Path): Edit {
  const { start, end } = rangeOf(path);
  const comment = /[ \t]*\/\*\*((?!\*\/)[^])*\*\/\s*?\n$/.exec(
    text.slice(0, lineStart(text, start)),
  );
  return removal(text, { start: comment?.index ?? start, end });
}

/** `{ flag: true }`, as a test forces it. */
const isAnswerFor = (path: Path, flag: string): boolean =>
  path.isObjectExpression() &&
  isPure(path) &&
  children(path, 'properties').map(keyOf).join() === flag;

/** With `isThorough`, also what has nothing to do with imports or the flag. */
function without(
  tree: Tree,
  identifier: Path,
  flag: string,
  isThorough: boolean,
): string | undefined {
  const { text } = tree;
  const holder = identifier.parentPath!;
  const edited = (edit: Edit): string => applyEdits(text, [edit]);
  if (holder.parent.type === 'ImportDeclaration') return edited(importRemoval(text, holder));
  if (holder.isFunctionDeclaration() && holder.listKey) {
    return isThorough ? edited(declarationRemoval(text, holder)) : undefined;
  }

  const isProperty = holder.type === 'ObjectProperty';
  const declarator = isProperty ? holder.parentPath!.parentPath! : holder;
  const declaration = declarator.parentPath!;
  if (!declarator.isVariableDeclarator() || !declaration.listKey || !declarator.node.init)
    return undefined;
  const init = child(declarator, 'init');
  const isOurOwn =
    /^require\((['"])[^'"]+\1\)(\.\w+)*$/.test(sourceOf(tree, init)) ||
    init.isStringLiteral({ value: flag }) ||
    isAnswerFor(bare(init), flag) ||
    (isPureSet(init) && isOurs({ tree, path: identifier }) === 'yes');
  if (!isOurOwn && !isThorough) return undefined;

  const siblings = isProperty ? children(holder.parentPath!, 'properties') : [];
  if (siblings.some((each) => each.isRestElement())) return undefined;
  if (siblings.length > 1) return edited(itemAmong(text, holder));
  const isAlone = children(declaration, 'declarations').length === 1;
  if (isOurOwn || isPure(init)) {
    const rewrite = removing(tree, isAlone ? declaration : declarator);
    const attempts = isAlone ? [[declarationRemoval(text, declaration)]] : rewrite?.attempts;
    return rewrite && carryOut(tree, { ...rewrite, attempts: attempts! });
  }
  // The call stays, for its side effects.
  const isStatement =
    isAlone &&
    /^(Await|Call|New)Expression$/.test(init.type) &&
    /^(?!function|async)[\w$]/.test(sourceOf(tree, init));
  return isStatement
    ? edited({ start: rangeOf(declaration).start, end: rangeOf(init).start })
    : undefined;
}

/** Removes what it can, and then whatever that leaves unused in turn. */
export function withoutUnused(
  before: Tree,
  text: string,
  flag: string,
  isThorough = false,
): string {
  const tree = treeOf({ path: before.path, text });
  for (const identifier of newlyUnused(before, tree)) {
    const shorter = without(tree, identifier, flag, isThorough);
    if (shorter !== undefined) return withoutUnused(before, shorter, flag, isThorough);
  }
  return text;
}

export function unusedHints(before: Tree, tree: Tree): Note[] {
  return newlyUnused(before, tree).map((path) => ({
    path: tree.path,
    text: tree.text,
    offset: path.node.start!,
    message: `"${nameOf(path)}" is no longer used. Remove it, unless making it has an effect that you need.`,
  }));
}

/** Mends what the compiler calls unused at `offset`: `_` marks a parameter, and a private method goes. */
export function withoutUnusedAt(tree: Tree, offset: number): string | undefined {
  const found = tree.paths.find((path) => path.isIdentifier() && path.node.start === offset);
  const holder = found?.parentPath;
  if (
    holder?.isClassMethod({ accessibility: 'private' }) &&
    keyOf(holder) &&
    !holder.node.decorators?.length
  ) {
    return applyEdits(tree.text, [declarationRemoval(tree.text, holder)]);
  }
  const isFree = found?.listKey === 'params' && !found.scope.hasBinding(`_${nameOf(found)}`);
  return isFree ? applyEdits(tree.text, [{ start: offset, end: offset, text: '_' }]) : undefined;
}
