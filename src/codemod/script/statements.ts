// Removes statements, and unwraps blocks, without changing what any name refers to.
import type * as t from '@babel/types';
import { removal, unwrapping, type Edit } from '../text';
import { cutting, literalsIn, removing, type Rewrite } from './rewrite';
import { child, children, isWithin, namesDeclaredBy, rangeOf, treeOf } from './tree';
import { variableNameOf, type Path } from './tree';

const EXITS = /^(Return|Throw|Break|Continue)Statement$/;
const NEEDS_NO_RUN = /^(Function|TS\w+|Import|Export\w+)Declaration$|^TSDeclareFunction$/;

const isBlockScoped = ({ node }: Path): boolean =>
  node.type === 'VariableDeclaration' ? node.kind !== 'var' : /Declaration$/.test(node.type);

/** Whether a name that these declare occurs in `area`, outside the parts that are excepted. */
function isNamedIn(declarations: readonly Path[], area: Path, except: readonly Path[]): boolean {
  const names = new Set<string | undefined>(declarations.flatMap(namesDeclaredBy));
  return treeOf(area)
    .paths.filter((path) => names.has(variableNameOf(path)) && isWithin(path, area))
    .some((path) => !except.some((each) => isWithin(path, each)));
}

/** A `var` or a function is declared for its whole function, whether or not its branch runs. */
function hoistsSomethingUsed(dropped: readonly Path[]): boolean {
  if (!dropped[0]) return false;
  const [{ paths, program }, fn] = [treeOf(dropped[0]), dropped[0].getFunctionParent()];
  const hoisted = paths
    .filter((path) => path.isFunctionDeclaration() || path.isVariableDeclaration({ kind: 'var' }))
    .filter((path) => path.getFunctionParent() === fn && dropped.some((it) => isWithin(path, it)));
  return isNamedIn(hoisted, fn ?? program, dropped);
}

/** What can never run, and can go, once `statement` always leaves. */
function unreachableAfter(statement: Path): Path[] {
  const after = statement.getAllNextSiblings().filter(({ type }) => !NEEDS_NO_RUN.test(type));
  const isStillNamed = isNamedIn(after.filter(isBlockScoped), statement.parentPath!, after);
  return isStillNamed || hoistsSomethingUsed(after) ? [] : after;
}

function canUnwrap(statement: Path, block: Path, going: readonly Path[]): boolean {
  const declarations = children(block, 'body').filter(isBlockScoped);
  if (declarations.length === 0) return true;
  const isPlain = ({ node }: Path): boolean =>
    node.type === 'ClassDeclaration' ||
    (node.type === 'VariableDeclaration' && /^(let|const)$/.test(node.kind));
  if (statement.parent.type === 'SwitchCase' || !declarations.every(isPlain)) return false;
  // A function's or a catch's parameters share the scope of its body.
  const holder = statement.parentPath!.parentPath;
  const area = holder?.isFunction() || holder?.isCatchClause() ? holder : statement.parentPath!;
  return !isNamedIn(declarations, area, going);
}

/** Replaces an `if` with the branch that runs. */
export function settleIf(statement: Path, holds: boolean): Rewrite | undefined {
  const branches = ['consequent', 'alternate'].map((key) => child(statement, key));
  const [kept, dropped] = (holds ? branches : branches.reverse()) as [Path, Path];
  if (dropped.node && hoistsSomethingUsed([dropped])) return undefined;
  if (kept.node) return keepingStatement(statement, kept);
  if (statement.listKey) return removing(statement);
  const range = rangeOf(statement);
  if (statement.key !== 'alternate') return cutting(statement, { ...range, text: ';' });
  // The word `else` goes too.
  return cutting(statement, {
    ...range,
    start: (statement.parent as t.IfStatement).consequent.end!,
  });
}

export function removingStatements(statements: readonly Path[]): Rewrite {
  const cuts: Edit[] = [];
  for (const each of statements.toSorted((a, b) => a.node.start! - b.node.start!)) {
    // One cut for a run of statements, so that the comments between them go too.
    if (statements.includes(each.getPrevSibling())) cuts.at(-1)!.end = each.node.end!;
    else cuts.push(rangeOf(each));
  }
  return {
    swaps: statements.map(({ node }) => [node, []]),
    attempts: [cuts.map((cut) => removal(treeOf(statements[0]!).text, cut))],
  };
}

/** Puts `kept`, which is inside the statement, in its place. */
export function keepingStatement(statement: Path, kept: Path): Rewrite {
  const tree = treeOf(statement);
  const isBlock = kept.type === 'BlockStatement';
  const body = isBlock ? children(kept, 'body') : [kept];
  const exits = statement.listKey && EXITS.test(body.at(-1)?.type ?? '');
  const dead = exits ? unreachableAfter(statement) : [];
  const unwraps = isBlock && statement.listKey && canUnwrap(statement, kept, [statement, ...dead]);
  const { start, end } = rangeOf(kept);
  const inner = unwraps ? { start: start + 1, end: end - 1 } : { start, end };
  const edit = unwrapping(tree.text, rangeOf(statement), inner, literalsIn(tree));

  const { swaps, attempts } = removingStatements(dead);
  return {
    swaps: [...swaps, [statement.node, (unwraps ? body : [kept]).map(({ node }) => node)]],
    attempts: [edit, { ...edit, text: `${edit.text ?? ''};` }].map((it) => [it, ...attempts[0]!]),
  };
}
