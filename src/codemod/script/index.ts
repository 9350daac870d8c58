import { placeholderHints, withoutPlaceholders } from '../placeholder';
import type { Language, Note, Retirement } from '../types';
import { findUses, type ScriptUse } from './find';
import { withErrorImport } from './gates';
import { isPureSet } from './origin';
import { retireUse } from './retire-use';
import { carryOut, type Outcome } from './rewrite';
import { answerAt, simplifyAround, type Read } from './simplify';
import { shadowedIn, unrelatedIn } from './surroundings';
import { child, hasPureArgs, isPure, parseTree, receiverOf, type Path, type Tree } from './tree';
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
    tree = parse(withErrorImport(tree, before));

    const obstacles = new Map<number, string>();
    for (const use of findUses(tree, flag).filter((each) => isCertain(each, flag))) {
      const outcome = retireUse(use, flag);
      if (typeof outcome === 'string') obstacles.set(use.offset, outcome);
    }
    return { text: tree.text, hints, obstacles };
  },
};

const isCertain = ({ name, doubt }: ScriptUse, flag: Retirement): boolean =>
  name === flag.name && !doubt;

/** The use as a read that has no side effect, so that a simplification may drop it. */
function asRead({ path, method, doubt, wrapper, isInBrowser }: ScriptUse): Read | [] {
  if (doubt || !/^(has|variant|value|wrapper)$/.test(method)) return [];
  const isPlain =
    wrapper || isInBrowser ? isPure(child(path, 'callee')) : isPureSet(receiverOf(path)!);
  const isAwaited = path.parent.type === 'AwaitExpression';
  if (!isPlain || !hasPureArgs(path) || (wrapper?.isAsync && !isAwaited)) return [];
  return { node: isAwaited ? path.parent : path.node, isBoolean: method === 'has' };
}

/** Each use is rewritten first, and then the code around each placeholder is simplified. */
function* outcomes(tree: Tree, flag: Retirement): Generator<[Path, Outcome]> {
  const uses = findUses(tree, flag);
  for (const use of uses) if (isCertain(use, flag)) yield [use.path, retireUse(use, flag)];
  const reads = uses.flatMap(asRead);
  for (const path of tree.paths) {
    if (answerAt(path) !== undefined) yield [path, simplifyAround(path, reads)];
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
