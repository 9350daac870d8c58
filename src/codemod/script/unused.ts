// Removes the declarations that the rewrites have left unused.
import type * as t from '@babel/types';
import { applyEdits, itemRemoval, lineStart, removal, type Edit } from '../text';
import { entriesOf } from './follow';
import { isOurs, isPureSet } from './origin';
import { carryOut, cutting, removing, type Rewrite } from './rewrite';
import { bare, child, children, isPure, keyOf, parseTree, rangeOf, sourceOf, treeOf } from './tree';
import { variableNameOf, type Path, type Tree } from './tree';

/** JSX is compiled to calls of a name that is not in the source. */
function isNeededByJsx({ paths, text }: Tree, name: string): boolean {
  const pragmas = [...text.matchAll(/@jsx(?:Frag)? +(\w+)/g)].map((match) => match[1]);
  const isFactory = ['React', 'h', 'Fragment', 'createElement', 'jsx', ...pragmas].includes(name);
  return isFactory && paths.some(({ type }) => type.startsWith('JSX'));
}

/** The identifiers that declare something which nothing names. */
function unusedIn(tree: Tree): Path[] {
  const named = tree.paths.filter((path) => path.key !== 'imported' && variableNameOf(path));
  return named.filter((path) => {
    const name = variableNameOf(path)!;
    const binding = path.scope.getBinding(name);
    if (binding?.identifier !== path.node || binding.kind === 'param' || binding.referenced)
      return false;
    // Babel misses the references in types and decorators.
    const isReference = (other: Path): boolean =>
      other !== path && variableNameOf(other) === name && other.scope.getBinding(name) === binding;
    return !named.some(isReference) && !isNeededByJsx(tree, name);
  });
}

function importRemoval(specifier: Path): Edit {
  const { text } = treeOf(specifier);
  const all = children(specifier.parentPath!, 'specifiers');
  if (all.length === 1) return removal(text, rangeOf(specifier.parentPath!));
  const isNamed = ({ type }: Path): boolean => type === 'ImportSpecifier';
  const list = isNamed(specifier) ? all.filter(isNamed) : all;
  if (list.length > 1) return itemRemoval(text, list.map(rangeOf), list.indexOf(specifier));
  // It is the last name in the braces, and a default import stays.
  return { start: rangeOf(all[0]!).end, end: text.indexOf('}', rangeOf(specifier).end) + 1 };
}

/** Removes a declaration with the doc comment above it. */
function removingDeclaration(path: Path): Rewrite {
  const [{ text }, { start, end }] = [treeOf(path), rangeOf(path)];
  const comment = /[ \t]*\/\*\*((?!\*\/)[^])*\*\/\s*?\n$/.exec(
    text.slice(0, lineStart(text, start)),
  );
  return cutting(path, removal(text, { start: comment?.index ?? start, end }));
}

/** The variable holds a module, the flag's name, a test's answer for the flag, or a set of flags. */
function onlyServedFlag(identifier: Path, value: Path, flag?: string): boolean {
  return (
    /^require\((['"])[^'"]+\1\)(\.\w+)*$/.test(sourceOf(value)) ||
    value.isStringLiteral({ value: flag }) ||
    (isPure(value) && entriesOf(bare(value)).map(keyOf).join() === flag) ||
    (isPureSet(value) && isOurs(identifier) === 'yes')
  );
}

/** Without `flag`, any function or variable may go. With it, only what served that flag does. */
function removingUnused(identifier: Path, flag?: string): Rewrite | undefined {
  const holder = identifier.parentPath!;
  if (holder.parent.type === 'ImportDeclaration') {
    const isAlone = holder.parent.specifiers.length === 1;
    return cutting(isAlone ? holder.parentPath! : holder, importRemoval(holder));
  }
  if (holder.type === 'FunctionDeclaration' && holder.listKey)
    return flag ? undefined : removingDeclaration(holder);

  const isProperty = holder.type === 'ObjectProperty';
  const declarator = isProperty ? holder.parentPath!.parentPath! : holder;
  const declaration = declarator.parentPath!;
  if (declarator.type !== 'VariableDeclarator' || !declaration.listKey) return undefined;
  const value = child(declarator, 'init');
  const servedFlag = value.node && onlyServedFlag(identifier, value, flag);
  if (!value.node || (flag && !servedFlag)) return undefined;

  const siblings = isProperty ? children(holder.parentPath!, 'properties') : [];
  if (siblings.some((each) => each.isRestElement())) return undefined;
  if (siblings.length > 1) return removing(holder);
  const isAlone = children(declaration, 'declarations').length === 1;
  if (servedFlag || isPure(value))
    return isAlone ? removingDeclaration(declaration) : removing(declarator);
  // The call stays as a statement, for its side effects.
  const statement = { type: 'ExpressionStatement', expression: value.node } as t.Node;
  const attempts = [[{ start: rangeOf(declaration).start, end: rangeOf(value).start }]];
  return isAlone ? { swaps: [[declaration.node, [statement]]], attempts } : undefined;
}

/** Removes what `before` used and `text` does not, and then whatever that leaves unused in turn. */
export function withoutUnused(before: Tree, text: string, flag?: string): string {
  const tree = parseTree({ path: before.path, text });
  const earlier = unusedIn(before).map(variableNameOf);
  for (const identifier of unusedIn(tree).filter((it) => !earlier.includes(variableNameOf(it)))) {
    const rewrite = removingUnused(identifier, flag);
    const shorter = rewrite && carryOut(tree, rewrite);
    if (shorter !== undefined) return withoutUnused(before, shorter, flag);
  }
  return text;
}

/** Mends what the compiler calls unused at `offset`: a parameter gets `_`, and a private method goes. */
export function withoutUnusedAt(tree: Tree, offset: number): string | undefined {
  const found = tree.paths.find((path) => path.isIdentifier() && path.node.start === offset);
  const holder = found?.parentPath;
  if (found?.listKey === 'params') {
    if (found.scope.hasBinding(`_${variableNameOf(found)}`)) return undefined;
    return applyEdits(tree.text, [{ start: offset, end: offset, text: '_' }]);
  }
  const isPlainMethod =
    holder?.isClassMethod({ accessibility: 'private' }) && !holder.node.decorators?.length;
  return isPlainMethod ? carryOut(tree, removingDeclaration(holder)) : undefined;
}

/** The text without the flag's line in `FeatureRegistry`. */
export function withoutRegistryEntry({ paths, text }: Tree, flag: string): string {
  const edits = paths
    .filter((path) => path.type === 'TSPropertySignature' && keyOf(path) === flag)
    .filter((path) => keyOf(path.parentPath!.parentPath!) === 'FeatureRegistry')
    .map((entry) => removal(text, rangeOf(entry)));
  return applyEdits(text, edits);
}
