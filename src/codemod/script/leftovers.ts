// What a file needs once the flag is gone.
import { applyEdits, lineEnd, newlineOf, removal } from '../text';
import { DISABLED_ERROR } from './gates';
import { keyOf, rangeOf, variableNameOf, type Tree } from './tree';

/** By counting names, which also sees uses in types and decorators. */
function occurrences({ paths }: Tree, name: string): number {
  return paths.filter((path) => path.key !== 'imported' && variableNameOf(path) === name).length;
}

export function withErrorImport(tree: Tree, before: Tree): string {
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
