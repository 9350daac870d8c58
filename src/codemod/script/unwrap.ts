// Puts what a function does in the place of the call that runs it.
import type * as t from '@babel/types';
import { indentAt, reindented } from '../text';
import { literalsIn, replacing, type Rewrite } from './rewrite';
import { keepingStatement } from './statements';
import { child, rangeOf, sourceOf, type Path, type Tree } from './tree';

type Fn = Path<t.Function>;

const returnsIn = ({ paths }: Tree, fn: Path): Path[] =>
  paths.filter((path) => path.isReturnStatement() && path.getFunctionParent() === fn);

/** Its body would mean the same in the function around it. */
function canMove(tree: Tree, fn: Fn): boolean {
  const { node, scope } = fn;
  const hasOwnThis =
    node.type === 'FunctionExpression' &&
    (node.id || node.generator || /\b(this|arguments)\b/.test(sourceOf(tree, fn)));
  const hidesVariable = Object.entries(scope.bindings).some(
    ([name, { kind }]) => kind === 'var' && scope.parent?.hasBinding(name),
  );
  return node.params.length === 0 && !hasOwnThis && !hidesVariable;
}

/** For a call whose result `outer` returns, so that `outer` can wait in its place. */
function awaitingIn(outer: Fn, fn: Fn, rewrite: Rewrite | undefined): Rewrite | undefined {
  if (!rewrite || !fn.node.async || outer.node.async) return rewrite;
  const { start } = rangeOf(outer);
  return {
    swaps: new Map([...rewrite.swaps, [outer.node, [{ ...outer.node, async: true }]]]),
    attempts: rewrite.attempts.map((edits) => [...edits, { start, end: start, text: 'async ' }]),
  };
}

/** `() => call(() => { … })` becomes `() => { … }`. */
function asBodyOf(tree: Tree, arrow: Fn, call: Path, body: Path): Rewrite {
  const { text } = tree;
  const plain = replacing(tree, call, body);
  if (!body.isBlockStatement()) return plain;
  const [from, to] = [body, arrow].map((path) => indentAt(text, rangeOf(path).start));
  const { start, end } = rangeOf(call);
  const block = reindented(text, rangeOf(body), from!, to!, literalsIn(tree));
  const joined = { start: text.slice(0, start).trimEnd().length, end, text: ` ${block}` };
  return { swaps: plain.swaps, attempts: [[joined], ...plain.attempts] };
}

function inlining(tree: Tree, call: Path, fn: Fn): Rewrite | undefined {
  const body = child(fn, 'body');
  const whole = call.parentPath!.isAwaitExpression() ? call.parentPath : call;
  const [statement, outer] = [whole.parentPath!, call.getFunctionParent()];
  const isWaitedFor = whole !== call || !fn.node.async;
  if (whole.key === 'body' && outer)
    return awaitingIn(outer, fn, asBodyOf(tree, outer, whole, body));
  if (!body.isBlockStatement() && isWaitedFor)
    return replacing(tree, body.isAwaitExpression() ? whole : call, body);

  const isLastReturn =
    outer?.node.generator === false &&
    statement.isReturnStatement() &&
    statement.parent === outer.node.body &&
    !statement.getNextSibling().node &&
    returnsIn(tree, outer).length === 1;
  if (isLastReturn) {
    const rewrite = body.isBlockStatement()
      ? keepingStatement(tree, statement, body)
      : replacing(tree, call, body);
    return awaitingIn(outer, fn, rewrite);
  }
  const isPlain = statement.isExpressionStatement() && returnsIn(tree, fn).length === 0;
  return isPlain && isWaitedFor ? keepingStatement(tree, statement, body) : undefined;
}

/** `call` returns what its argument `fn` returns. Where the body can't be moved, `fn` is called. */
export function unwrappingCall(tree: Tree, call: Path, fn: Path): Rewrite {
  const source = sourceOf(tree, fn);
  const called = replacing(tree, call, fn.isIdentifier() ? `${source}()` : `(${source})()`);
  const inlined = fn.isFunction() && canMove(tree, fn) ? inlining(tree, call, fn) : undefined;
  return inlined ? { ...inlined, otherwise: called } : called;
}
