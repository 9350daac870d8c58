// A constant that holds the flag's name is no use of the flag, once nothing can reach that constant.
import type { Constant, SourceFile } from '../types';
import { entriesOf, follow } from './follow';
import { importsOf } from './modules';
import { holderOf, isMember, keyOf, parseTree, treeOf, type Path } from './tree';

const isDefinition = (path: Path, key: string, name: string): boolean =>
  path.isStringLiteral({ value: name }) && keyOf(holderOf(path)) === key;

/** It is named only to be exported, as in `export { it }` or `module.exports = { it }`. */
function isOnlyExported(path: Path): boolean {
  const parent = path.parentPath!;
  const holder = parent.type === 'ObjectProperty' ? parent.parentPath!.parentPath! : parent;
  const isExports = holder.type === 'AssignmentExpression' && keyOf(holder) === 'exports';
  return isExports || parent.type.startsWith('Export');
}

/** The object is only renamed, exported or read by key here, so no member of it is reached unseen. */
function staysInSight(path: Path): boolean {
  const parent = path.parentPath!;
  if (isMember(parent)) return path.key === 'object' && keyOf(parent) !== undefined;
  if (parent.node.type !== 'VariableDeclarator')
    return isOnlyExported(path) || /^TS(?!As|NonNull|Satisfies)/.test(parent.type);
  const { id } = parent.node;
  if (id.type !== 'ObjectPattern') return id.type === 'Identifier';
  return id.properties.every(({ type }) => type !== 'RestElement');
}

function reaches(path: Path, { path: home, key }: Constant, name: string): boolean {
  if (!isMember(path) && !path.isReferencedIdentifier()) return false;
  const value = follow(path);
  if (treeOf(value).path !== home) return false;
  if (isDefinition(value, key, name)) return !isOnlyExported(path);
  const holdsIt = value.type === 'Program' || entriesOf(value).some((it) => keyOf(it) === key);
  return holdsIt && !staysInSight(path);
}

/** The offset of the constant's string in `home`, if none of `scripts` can reach it any more. */
export function deadConstantAt(
  constant: Constant,
  name: string,
  home: SourceFile,
  scripts: readonly SourceFile[],
): number | undefined {
  const literal = parseTree(home).paths.find((path) => isDefinition(path, constant.key, name));
  const isReached = scripts
    .filter((file) => file === home || importsOf(file).length > 0)
    .some((file) => parseTree(file).paths.some((path) => reaches(path, constant, name)));
  return isReached ? undefined : (literal?.node.start ?? undefined);
}
