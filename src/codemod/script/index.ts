import { placeholderHints, withoutPlaceholders } from '../placeholder';
import type { Language, Note, Retirement } from '../types';
import { findUses, type ScriptUse } from './find';
import { retireUse } from './retire-use';
import { carryOut, type Outcome } from './rewrite';
import { answerAt, simplifyAround } from './simplify';
import { shadowedIn, unrelatedIn } from './surroundings';
import { parseTree, type Path, type Tree } from './tree';
import { withoutUnused } from './unused';

/** TypeScript and JavaScript. */
export const script: Language = {
  scan(file, conventions) {
    const tree = parseTree(file);
    // The uses lose their paths, which would keep every file's tree in memory.
    const uses = findUses(tree, conventions).map((use) => ({ ...use, path: undefined }));
    return { uses, unrelated: unrelatedIn(tree), shadowed: shadowedIn(tree) };
  },

  // One rewrite at a time, on a fresh parse, so that none works from positions that another has moved.
  retire(file, flag) {
    const parse = (text: string): Tree => parseTree({ path: file.path, text });
    const before = parse(file.text);
    const hints: Note[] = [];
    let [tree, text] = [before, rewriteOnce(before, flag, hints)];
    while (text !== undefined) text = rewriteOnce((tree = parse(text)), flag, hints);
    hints.push(...placeholderHints(tree));
    tree = parse(withoutUnused(before, withoutPlaceholders(tree.text), flag.name));

    const obstacles = new Map<number, string>();
    for (const use of certainUses(tree, flag)) {
      const outcome = retireUse(use, flag);
      if (typeof outcome === 'string') obstacles.set(use.offset, outcome);
    }
    return { text: tree.text, hints, obstacles };
  },
};

const certainUses = (tree: Tree, flag: Retirement): ScriptUse[] =>
  findUses(tree, flag).filter(({ name, doubt }) => name === flag.name && !doubt);

/** Each use is rewritten first, and then the code around each placeholder is simplified. */
function* outcomes(tree: Tree, flag: Retirement): Generator<[Path, Outcome]> {
  for (const use of certainUses(tree, flag)) yield [use.path, retireUse(use, flag)];
  for (const path of tree.paths) {
    if (answerAt(path) !== undefined) yield [path, simplifyAround(path)];
  }
}

/** The text after the first rewrite that works. Its hint is added to `hints`. */
function rewriteOnce(tree: Tree, flag: Retirement, hints: Note[]): string | undefined {
  for (const [{ node }, rewrite] of outcomes(tree, flag)) {
    if (typeof rewrite !== 'object') continue;
    const text = carryOut(tree, rewrite);
    if (text === undefined) continue;
    const { hint: message } = rewrite;
    if (message) hints.push({ path: tree.path, text: tree.text, offset: node.start!, message });
    return text;
  }
  return undefined;
}
