// What the rewrites left unused, or now need.
import type * as t from '@babel/types';
import { applyEdits, itemRemoval, lineEnd, newlineOf, removal, type Edit } from '../text';
import type { Note } from '../types';
import { DISABLED_ERROR } from './gates';
import { isOurs } from './origin';
import { isPureSet } from './reads';
import {
  child,
  children,
  keyOf,
  rangeOf,
  sourceOf,
  treeOf,
  variableNameOf,
  type Path,
  type Tree,
} from './tree';

/** By counting names, which also sees uses in types and decorators. */
function occurrences({ paths }: Tree, name: string): number {
  return paths.filter((path) => path.key !== 'imported' && variableNameOf(path) === name).length;
}

/** JSX is compiled to calls of a name that is not in the source. */
function isNeededByJsx({ paths, text }: Tree, name: string): boolean {
  const pragmas = [...text.matchAll(/@jsx(?:Frag)? +(\w+)/g)].map((match) => match[1]);
  const isFactory = ['React', 'h', 'Fragment', 'createElement', 'jsx', ...pragmas].includes(name);
  return isFactory && paths.some(({ type }) => type.startsWith('JSX'));
}

/** The import, `require` or constant that holds the flag's name, which declares this identifier. */
function removalOf(tree: Tree, identifier: Path, flag: string): Edit | undefined {
  const { text } = tree;
  const among = (path: Path): Path[] => children(path.parentPath!, path.listKey!);
  const item = (path: Path, siblings = among(path)): Edit =>
    itemRemoval(text, siblings.map(rangeOf), siblings.indexOf(path));
  const holder = identifier.parentPath!;

  if (holder.parent.type === 'ImportDeclaration') {
    const all = among(holder);
    if (all.length === 1) return removal(text, rangeOf(holder.parentPath!));
    const named = all.filter(({ type }) => type === 'ImportSpecifier');
    if (holder.type !== 'ImportSpecifier') return item(holder);
    if (named.length > 1) return item(holder, named);
    return { start: rangeOf(all[0]!).end, end: text.indexOf('}', rangeOf(holder).end) + 1 };
  }
  const isProperty = holder.type === 'ObjectProperty';
  const declarator = isProperty ? holder.parentPath!.parentPath! : holder;
  if (declarator.type !== 'VariableDeclarator' || !declarator.parentPath!.listKey) return undefined;
  const init = child(declarator, 'init');
  const isRequire = init.node && /^require\((['"])[^'"]+\1\)(\.\w+)*$/.test(sourceOf(tree, init));
  const isName = init.node?.type === 'StringLiteral' && init.node.value === flag;
  const isSet = init.node && isPureSet(init) && isOurs({ tree, path: identifier }) === 'yes';
  const isLoop = /^For/.test(declarator.parentPath!.parent.type);
  if (isLoop || !(isRequire || isName || isSet)) return undefined;
  if (isProperty && among(holder).some((each) => each.isRestElement())) return undefined;
  if (isProperty && among(holder).length > 1) return item(holder);
  return among(declarator).length > 1
    ? item(declarator)
    : removal(text, rangeOf(declarator.parentPath!));
}

export function withoutUnused(before: Tree, text: string, flag: string, hints: Note[]): string {
  const tree = treeOf({ path: before.path, text });
  const declared = tree.paths.filter(
    (path) =>
      path.node.type === 'Identifier' &&
      path.scope.getBinding(path.node.name)?.identifier === path.node,
  );
  const unused = declared.filter((path) => {
    const { name } = path.node as t.Identifier;
    const binding = path.scope.getBinding(name)!;
    const isLocal =
      binding.kind !== 'param' &&
      !binding.referenced &&
      path.key !== 'key' &&
      path.key !== 'imported';
    return (
      isLocal &&
      !isNeededByJsx(tree, name) &&
      occurrences(tree, name) === 1 &&
      occurrences(before, name) > 1
    );
  });
  const edit = unused.map((identifier) => removalOf(tree, identifier, flag)).find(Boolean);
  if (edit) return withoutUnused(before, applyEdits(text, [edit]), flag, hints);
  for (const { node } of unused) {
    const message = `"${(node as t.Identifier).name}" is no longer used. Remove it, unless making it has an effect that you need.`;
    hints.push({ path: tree.path, text, offset: node.start!, message });
  }
  return withErrorImport(tree, before);
}

function withErrorImport(tree: Tree, before: Tree): string {
  const { text, program } = tree;
  if (
    occurrences(tree, DISABLED_ERROR) <= occurrences(before, DISABLED_ERROR) ||
    program.scope.hasOwnBinding(DISABLED_ERROR)
  )
    return text;
  const isModule =
    before.program.node.sourceType === 'module' || /\.(m[jt]s|tsx?)$/.test(tree.path);
  const line = isModule
    ? `import { ${DISABLED_ERROR} } from 'express-features';`
    : `const { ${DISABLED_ERROR} } = require('express-features');`;
  const { interpreter, directives, body } = program.node;
  const above =
    body.findLast(({ type }) => type === 'ImportDeclaration') ?? directives.at(-1) ?? interpreter;
  const start = above ? lineEnd(text, above.end!) : Number(text.startsWith('\ufeff'));
  return applyEdits(text, [{ start, end: start, text: line + newlineOf(text) }]);
}

/** The text without the flag's line in `FeatureRegistry`. */
export function withoutRegistryEntry(tree: Tree, flag: string): string {
  const entries = tree.paths.filter(
    (path) =>
      path.type === 'TSPropertySignature' &&
      keyOf(path) === flag &&
      keyOf(path.parentPath!.parentPath!) === 'FeatureRegistry',
  );
  return applyEdits(
    tree.text,
    entries.map((entry) => removal(tree.text, rangeOf(entry))),
  );
}

/** The text with `_` before the parameter at `offset`, which is how TypeScript is told that it is unused. */
export function withUnusedParameter(tree: Tree, offset: number): string | undefined {
  const found = tree.paths.find(
    ({ node, listKey }) => listKey === 'params' && node.start === offset,
  );
  const isFree =
    found?.node.type === 'Identifier' && !found.scope.hasBinding(`_${found.node.name}`);
  return isFree ? applyEdits(tree.text, [{ start: offset, end: offset, text: '_' }]) : undefined;
}
