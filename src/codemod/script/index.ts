import { withoutMarks, MARK_LEFT_HINT, type Fixed, type Language } from '../types';
import { findUses } from './find';
import { withoutUnused } from './leftovers';
import { retireUse } from './reads';
import { carryOut, type Rewrite } from './rewrite';
import { markOf, simplifyAround } from './simplify';
import { treeOf, type Tree } from './tree';

/** TypeScript and JavaScript. */
export const script: Language = {
  scan: (file) => ({
    // Without their paths, which would keep every file's tree in memory.
    uses: findUses(treeOf(file)).map(({ offset, name, kind, doubtful, guessed, list }) => ({
      offset,
      name,
      kind,
      doubtful,
      guessed,
      list,
    })),
  }),

  // One rewrite at a time, on a fresh parse, so that none works from positions that another has moved.
  retire(file, fixed, hint) {
    const before = treeOf(file);
    let tree = before;
    for (let text = step(tree, fixed, hint); text !== undefined; text = step(tree, fixed, hint)) {
      tree = treeOf({ path: file.path, text });
    }
    if (tree === before) return file.text;
    const isStuck = tree.paths.some(
      (path) =>
        markOf(path) !== undefined &&
        (path.key === 'test' || path.parent.type === 'LogicalExpression'),
    );
    if (isStuck) hint(MARK_LEFT_HINT);
    return withoutUnused(before, withoutMarks(tree.text), fixed.name, hint);
  },
};

function* rewrites(tree: Tree, fixed: Fixed): Generator<Rewrite | undefined> {
  for (const use of findUses(tree))
    if (use.name === fixed.name && !use.doubtful) yield retireUse(tree, use, fixed);
  for (const path of tree.paths) if (markOf(path) !== undefined) yield simplifyAround(tree, path);
}

function step(tree: Tree, fixed: Fixed, hint: (message: string) => void): string | undefined {
  for (const rewrite of rewrites(tree, fixed)) {
    const text = rewrite && carryOut(tree, rewrite);
    if (text === undefined) continue;
    if (rewrite!.hint) hint(rewrite!.hint);
    return text;
  }
  return undefined;
}
