// A constant that holds the flag's name is no use of it, once nothing can reach that constant.
import { Unparsable, type Constant, type SourceFile } from '../types';
import { follow } from './constants';
import { stemOf } from './modules';
import { child, children, isMember, keyOf, treeOf, type Path, type Tree } from './tree';

const isDefinition = (path: Path, key: string, name: string): boolean =>
  path.isStringLiteral({ value: name }) && keyOfConstant(path) === key;

/** What a string is the value of: a variable, a property, an export or an enum's member. */
export function keyOfConstant(literal: Path): string | undefined {
  let holder = literal.parentPath!;
  while (/^TS(As|Satisfies)Expression$/.test(holder.type)) holder = holder.parentPath!;
  return keyOf(holder.isAssignmentExpression() ? child(holder, 'left') : holder);
}

/** It is only being named, exported or looked into, so its members can't be reached unseen. */
function staysInSight(path: Path): boolean {
  const parent = path.parentPath!;
  if (isMember(parent)) return path.key === 'object' && keyOf(parent) !== undefined;
  if (parent.isVariableDeclarator()) {
    const { id } = parent.node;
    return (
      id.type === 'Identifier' ||
      (id.type === 'ObjectPattern' && id.properties.every(({ type }) => type !== 'RestElement'))
    );
  }
  const exported = parent.isObjectProperty() ? parent.parentPath.parentPath! : parent;
  const isExport =
    exported.isAssignmentExpression() && keyOf(child(exported, 'left')) === 'exports';
  return isExport || /^(Export|TS(?!As|NonNull|Satisfies))/.test(parent.type);
}

function reaches(tree: Tree, { path: home, key }: Constant, name: string): boolean {
  const expressions = tree.paths.filter((path) => isMember(path) || path.isReferencedIdentifier());
  return expressions.some((path) => {
    const found = follow({ tree, path });
    if (found.tree.path !== home) return false;
    if (isDefinition(found.path, key, name))
      return !path.parentPath!.isExportSpecifier() && !isExportedBy(path);
    const listKey = { ObjectExpression: 'properties', TSEnumDeclaration: 'members' }[
      found.path.type as string
    ];
    const holdsIt = listKey
      ? children(found.path, listKey).some((each) => keyOf(each) === key)
      : found.path.isProgram();
    return holdsIt && !staysInSight(path);
  });
}

const isExportedBy = (path: Path): boolean =>
  path.parentPath!.isObjectProperty() && staysInSight(path);

/** The offset of the constant's string in its file, if none of `scripts` can reach it any more. */
export function spentAt(
  constant: Constant,
  name: string,
  scripts: readonly SourceFile[],
): number | undefined {
  const home = scripts.find(({ path }) => path === constant.path);
  if (!home) return undefined;
  try {
    const tree = treeOf(home);
    const literal = tree.paths.find((path) => isDefinition(path, constant.key, name));
    const container = literal?.findParent((each) =>
      /^(VariableDeclarator|TSEnumDeclaration)$/.test(each.type),
    );
    const clues = [constant.key, stemOf(home.path), container && keyOf(container)];
    const near = scripts.filter(({ text }) => clues.some((clue) => clue && text.includes(clue)));
    return near.some((file) => reaches(treeOf(file), constant, name))
      ? undefined
      : (literal?.node.start ?? undefined);
  } catch (error) {
    if (error instanceof Unparsable) return undefined;
    throw error;
  }
}
