import type * as t from '@babel/types';
import { removal, unwrapping, type Edit } from '../text';
import { literalsIn, removing, type Rewrite } from './rewrite';
import { child, children, isWithin, rangeOf, variableNameOf, type Path, type Tree } from './tree';

const EXITS = /^(Return|Throw|Break|Continue)Statement$/;

const isBlockScoped = ({ node }: Path): boolean =>
  node.type === 'VariableDeclaration' ? node.kind !== 'var' : /Declaration$/.test(node.type);

function namesDeclaredBy(path: Path): string[] {
  const { id } = path.node as { id?: t.Identifier | null };
  return id ? [id.name] : Object.keys(path.getBindingIdentifiers());
}

/** Whether one of these names occurs in `area`, outside the parts that are excepted. */
function isNamedIn(
  { paths }: Tree,
  names: readonly string[],
  area: Path,
  except: readonly Path[],
): boolean {
  return paths.some(
    (path) =>
      names.some((name) => name === variableNameOf(path)) &&
      isWithin(path, area) &&
      !except.some((each) => isWithin(path, each)),
  );
}

/** A `var` or a function is declared for its whole function, whether or not its branch runs. */
function hoistsSomethingUsed(tree: Tree, dropped: readonly Path[]): boolean {
  const area = dropped[0]?.getFunctionParent() ?? tree.program;
  const names = tree.paths
    .filter(
      (path) =>
        dropped.some((each) => isWithin(path, each)) &&
        (path.getFunctionParent() ?? tree.program) === area,
    )
    .filter(
      ({ node }) =>
        node.type === 'FunctionDeclaration' ||
        (node.type === 'VariableDeclaration' && node.kind === 'var'),
    )
    .flatMap(namesDeclaredBy);
  return isNamedIn(tree, names, area, dropped);
}

/** What can never run once `statement` always leaves. */
function unreachableAfter(tree: Tree, statement: Path): Path[] {
  const after = statement
    .getAllNextSiblings()
    .filter(
      ({ type }) =>
        !/^(Function|TS\w+|Import|Export\w+)Declaration$|^TSDeclareFunction$/.test(type),
    );
  const isStillNamed = isNamedIn(
    tree,
    after.filter(isBlockScoped).flatMap(namesDeclaredBy),
    statement.parentPath!,
    after,
  );
  return isStillNamed || hoistsSomethingUsed(tree, after) ? [] : after;
}

function canUnwrap(tree: Tree, statement: Path, block: Path, going: readonly Path[]): boolean {
  const declarations = children(block, 'body').filter(isBlockScoped);
  if (declarations.length === 0) return true;
  const isPlain = ({ node }: Path): boolean =>
    node.type === 'ClassDeclaration' ||
    (node.type === 'VariableDeclaration' && /^(let|const)$/.test(node.kind));
  if (statement.parent.type === 'SwitchCase' || !declarations.every(isPlain)) return false;
  // A function's or a catch's parameters share the scope of its body.
  const holder = statement.parentPath!.parentPath;
  const area =
    holder && (holder.isFunction() || holder.type === 'CatchClause')
      ? holder
      : statement.parentPath!;
  return !isNamedIn(tree, declarations.flatMap(namesDeclaredBy), area, going);
}

export function settleIf(tree: Tree, statement: Path, holds: boolean): Rewrite | undefined {
  const branches = ['consequent', 'alternate'].map((key) => child(statement, key));
  const [kept, dropped] = (holds ? branches : branches.reverse()).map((branch) =>
    branch.node ? branch : undefined,
  );
  if (dropped && hoistsSomethingUsed(tree, [dropped])) return undefined;
  const outer = rangeOf(statement);

  if (!kept) {
    if (statement.listKey) return removing(tree, statement);
    if (statement.key !== 'alternate')
      return { swaps: new Map([[statement.node, []]]), attempts: [[{ ...outer, text: ';' }]] };
    const { end } = rangeOf(child(statement.parentPath!, 'consequent'));
    return { swaps: new Map([[statement.node, []]]), attempts: [[{ start: end, end: outer.end }]] };
  }
  return keepingStatement(tree, statement, kept);
}

export function removingStatements({ text }: Tree, statements: readonly Path[]): Rewrite {
  const cuts: Edit[] = [];
  for (const each of statements.toSorted((a, b) => a.node.start! - b.node.start!)) {
    const range = rangeOf(each);
    // One cut for a run of statements, so that the comments between them go too.
    if (statements.includes(each.getPrevSibling())) cuts.at(-1)!.end = range.end;
    else cuts.push(range);
  }
  return {
    swaps: new Map(statements.map(({ node }) => [node, []])),
    attempts: [cuts.map((cut) => removal(text, cut))],
  };
}

/** Puts `kept`, which is inside the statement, in its place. */
export function keepingStatement(tree: Tree, statement: Path, kept: Path): Rewrite {
  const isBlock = kept.type === 'BlockStatement';
  const last = isBlock ? children(kept, 'body').at(-1) : kept;
  const dead =
    statement.listKey && last && EXITS.test(last.type) ? unreachableAfter(tree, statement) : [];
  const unwraps =
    isBlock && !!statement.listKey && canUnwrap(tree, statement, kept, [statement, ...dead]);
  const { start, end } = rangeOf(kept);
  const main = unwrapping(
    tree.text,
    rangeOf(statement),
    unwraps ? { start: start + 1, end: end - 1 } : { start, end },
    literalsIn(tree),
  );

  const { swaps, attempts } = removingStatements(tree, dead);
  const rest = attempts[0]!;
  swaps.set(statement.node, unwraps ? (kept.node as t.BlockStatement).body : [kept.node]);
  return {
    swaps,
    attempts: [
      [main, ...rest],
      [{ ...main, text: `${main.text ?? ''};` }, ...rest],
    ],
  };
}
