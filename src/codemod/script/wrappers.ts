// The app's own functions that read a flag.
import type * as t from '@babel/types';
import type { Wrapper } from '../types';
import { follow } from './follow';
import { calleeName } from './origin';
import { argsOf, child, isCall, keyOf, receiverOf, sourceOf, treeOf, type Path } from './tree';

/** The wrapper that this calls, if any. */
export function wrapperOf(call: Path, wrappers: readonly Wrapper[]): Wrapper | undefined {
  if (wrappers.length === 0) return undefined;
  const receiver = receiverOf(call);
  const written = [
    ...(receiver ? sourceOf(receiver).split(/[?!]?\s*\.\s*#?/) : []),
    calleeName(call),
  ];
  const wrapper = wrappers.find(
    ({ words }) => written.slice(-words.length).join() === words.join(),
  );
  if (!wrapper) return undefined;
  // It may be a function of the same name, in a file that has nothing to do with flags.
  const target = follow(child(call, 'callee'));
  return target.isFunction() && !/feature/i.test(treeOf(target).text) ? undefined : wrapper;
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
