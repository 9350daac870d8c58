import { hintsAtMarks, withoutMarks } from '../marks';
import type { Fixed, Language, Note, Retired } from '../types';
import { findUses, type ScriptUse } from './find';
import { withErrorImport } from './leftovers';
import { readsAmong, retireUse } from './reads';
import { carryOut, type Rewrite } from './rewrite';
import { markOf, simplifyAround } from './simplify';
import { explainedIn, shadowsIn, viewGiven } from './surroundings';
import { keyOf, treeOf, type Path, type Tree } from './tree';
import { withoutUnused } from './unused';

/** TypeScript and JavaScript. */
export const script: Language = {
  scan(file, conventions) {
    const tree = treeOf(file);
    // Without their paths, which would keep every file's tree in memory.
    const uses = findUses(tree, conventions).map((use) => ({ ...use, path: undefined }));
    return { uses, explained: explainedIn(tree), shadows: shadowsIn(tree) };
  },

  // One rewrite at a time, on a fresh parse, so that none works from positions that another has moved.
  retire(file, fixed) {
    const before = treeOf(file);
    const hints: Note[] = [];
    let tree = before;
    for (
      let text = rewriteOnce(tree, fixed, hints);
      text !== undefined;
      text = rewriteOnce(tree, fixed, hints)
    ) {
      tree = treeOf({ path: file.path, text });
    }
    hints.push(...hintsAtMarks(tree));
    const settledLocals = settledLocalsIn(tree);
    if (tree !== before) {
      const text = withoutUnused(before, withoutMarks(tree.text), fixed.name);
      tree = treeOf({
        path: file.path,
        text: withErrorImport(treeOf({ path: file.path, text }), before),
      });
    }
    return { text: tree.text, hints, settledLocals, obstacles: obstaclesIn(tree, fixed) };
  },
};

const certainAmong = (uses: readonly ScriptUse[], fixed: Fixed): ScriptUse[] =>
  uses.filter(({ name, doubt }) => name === fixed.name && !doubt);

function* rewrites(tree: Tree, fixed: Fixed): Generator<[Path, Rewrite | string | undefined]> {
  const uses = findUses(tree, fixed);
  for (const use of certainAmong(uses, fixed)) yield [use.path, retireUse(tree, use, fixed)];
  const reads = readsAmong(uses);
  for (const path of tree.paths) {
    if (markOf(path) !== undefined) yield [path, simplifyAround(tree, path, reads)];
  }
}

function rewriteOnce(tree: Tree, fixed: Fixed, hints: Note[]): string | undefined {
  for (const [{ node }, rewrite] of rewrites(tree, fixed)) {
    if (typeof rewrite !== 'object') continue;
    const text = carryOut(tree, rewrite);
    if (text === undefined) continue;
    const { hint: message } = rewrite;
    if (message) hints.push({ path: tree.path, text: tree.text, offset: node.start!, message });
    return text;
  }
  return undefined;
}

function obstaclesIn(tree: Tree, fixed: Fixed): Map<number, string> {
  const obstacles = new Map<number, string>();
  for (const use of certainAmong(findUses(tree, fixed), fixed)) {
    const result = retireUse(tree, use, fixed);
    if (typeof result === 'string') obstacles.set(use.offset, result);
  }
  return obstacles;
}

/** `res.render('a', { on: <mark> })`, or `{ on }` after `const on = <mark>`. */
function settledLocalsIn({ paths }: Tree): Retired['settledLocals'] {
  const marks = paths.filter((path) => markOf(path) !== undefined);
  const values = marks.flatMap((path) => {
    const variable = path.key === 'init' && keyOf(path.parentPath!);
    const binding = variable ? path.scope.getBinding(variable) : undefined;
    return binding?.constant ? binding.referencePaths : [path];
  });
  return values.flatMap(({ parentPath: property }) => {
    const [template, local] = [viewGiven(property!), keyOf(property!)];
    return template && local ? { template, local } : [];
  });
}
