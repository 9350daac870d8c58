// Puts what a function does in the place of the call that runs it.
import type * as t from '@babel/types';
import { movedTo, replacing, type Rewrite } from './rewrite';
import { keepingStatement } from './statements';
import { child, rangeOf, sourceOf, treeOf, type Path } from './tree';

type Fn = Path<t.Function>;

const returnsIn = (fn: Path): number =>
  treeOf(fn).paths.filter((it) => it.isReturnStatement() && it.getFunctionParent() === fn).length;

/** Its body would mean the same in the function around it. */
function canMove(fn: Fn): boolean {
  const { node, scope } = fn;
  const hasOwnThis =
    node.type === 'FunctionExpression' &&
    (node.id || node.generator || /\b(this|arguments)\b/.test(sourceOf(fn)));
  const hidesVariable = Object.entries(scope.bindings).some(
    ([name, { kind }]) => kind === 'var' && scope.parent?.hasBinding(name),
  );
  return node.params.length === 0 && !hasOwnThis && !hidesVariable;
}

/** When `outer` returns the call's result, it becomes async in the place of `fn`. */
function asyncLike(fn: Fn, outer: Fn, rewrite: Rewrite): Rewrite {
  if (!fn.node.async || outer.node.async) return rewrite;
  const { start } = rangeOf(outer);
  return {
    swaps: [...rewrite.swaps, [outer.node, [{ ...outer.node, async: true }]]],
    attempts: rewrite.attempts.map((edits) => [...edits, { start, end: start, text: 'async ' }]),
  };
}

/** `() => call(() => { … })` becomes `() => { … }`, with the brace on the arrow's line. */
function asBodyOf(arrow: Fn, call: Path, body: Path): Rewrite {
  const rewrite = replacing(call, body);
  const { start, end } = rangeOf(call);
  const afterArrow = treeOf(call).text.slice(0, start).trimEnd().length;
  if (body.type === 'BlockStatement')
    rewrite.attempts.unshift([{ start: afterArrow, end, text: ` ${movedTo(arrow, [body])}` }]);
  return rewrite;
}

function inlining(call: Path, fn: Fn): Rewrite | undefined {
  const body = child(fn, 'body');
  const isBlock = body.type === 'BlockStatement';
  const whole = call.parent.type === 'AwaitExpression' ? call.parentPath! : call;
  const [statement, outer] = [whole.parentPath!, call.getFunctionParent()];
  const isWaitedFor = whole !== call || !fn.node.async;
  if (whole.key === 'body' && outer) return asyncLike(fn, outer, asBodyOf(outer, whole, body));
  if (!isBlock && isWaitedFor) return replacing(body.isAwaitExpression() ? whole : call, body);

  const isLastReturn =
    outer?.node.generator === false &&
    statement.type === 'ReturnStatement' &&
    statement.parent === outer.node.body &&
    !statement.getNextSibling().node &&
    returnsIn(outer) === 1;
  if (isLastReturn)
    return asyncLike(
      fn,
      outer,
      isBlock ? keepingStatement(statement, body) : replacing(call, body),
    );
  const isPlain = statement.type === 'ExpressionStatement' && returnsIn(fn) === 0;
  return isPlain && isWaitedFor ? keepingStatement(statement, body) : undefined;
}

/** `call` returns what its argument `fn` returns. Where the body can't be moved, `fn` is called. */
export function unwrappingCall(call: Path, fn: Path): Rewrite {
  const called = replacing(
    call,
    fn.type === 'Identifier' ? `${sourceOf(fn)}()` : `(${sourceOf(fn)})()`,
  );
  const inlined = fn.isFunction() && canMove(fn) ? inlining(call, fn) : undefined;
  return inlined ? { ...inlined, otherwise: called } : called;
}
