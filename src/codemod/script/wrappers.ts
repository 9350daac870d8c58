// The app's own functions that read a flag.
import type * as t from '@babel/types';
import type { Wrapper } from '../types';
import { follow } from './follow';
import { calleeName, isOurs, READS } from './origin';
import { argsOf, child, isCall, isWithin, keyOf, receiverOf, sourceOf, treeOf } from './tree';
import type { Path } from './tree';

/** The wrapper that this calls, if any. */
export function wrapperOf(call: Path, wrappers: readonly Wrapper[]): Wrapper | undefined {
  const receiver = receiverOf(call);
  const written = [
    ...(receiver ? sourceOf(receiver).split(/[?!]?\s*\.\s*#?/) : []),
    calleeName(call),
  ];
  return wrappers.find(({ words }) => written.slice(-words.length).join() === words.join());
}

/** False for a function that is in sight and shows no sign of flags, and so may only share a name. */
export function seemsToReadFlags(fn: Path, depth = 0): boolean {
  if (!fn.isFunction() || /feature/i.test(treeOf(fn).text)) return true;
  const calls = treeOf(fn).paths.filter((path) => isCall(path) && isWithin(path, fn));
  return calls.some((call) => {
    const [callee, receiver] = [follow(child(call, 'callee')), receiverOf(call)];
    if (callee.isFunction()) return depth < 3 && seemsToReadFlags(callee, depth + 1);
    return !!receiver && READS.test(calleeName(call)) && isOurs(receiver) !== 'no';
  });
}

/** A wrapper's own parameter names no flag in particular. */
export function isWrappersParameter({ node, scope }: Path, wrappers: readonly Wrapper[]): boolean {
  const binding = node.type === 'Identifier' ? scope.getBinding(node.name) : undefined;
  if (binding?.kind !== 'param' || !binding.constant) return false;
  const [fn, holder] = [binding.scope.path, binding.scope.path.parentPath!];
  // In `addGlobal('isOn', (name) => …)`, the first argument names the function.
  const label = isCall(holder) ? (argsOf(holder)[0]!.node as t.StringLiteral).value : undefined;
  return wrappers.some(({ words }) => [keyOf(fn), keyOf(holder), label].includes(words.at(-1)));
}
