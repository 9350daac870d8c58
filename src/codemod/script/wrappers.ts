// The app's own functions that read a flag.
import type * as t from '@babel/types';
import type { Wrapper } from '../types';
import { follow, namesIn } from './constants';
import { calleeName } from './origin';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  keyOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

/** The wrapper that this calls, if any. */
export function wrapperOf(
  tree: Tree,
  call: Path,
  wrappers: readonly Wrapper[],
): Wrapper | undefined {
  if (wrappers.length === 0) return undefined;
  const callee = bare(child(call, 'callee'));
  const before = isMember(callee)
    ? sourceOf(tree, child(callee, 'object')).split(/[?!]?\s*\.\s*#?/)
    : [];
  const written = [...before, calleeName(call)];
  const wrapper = wrappers.find(
    ({ words }) => written.slice(-words.length).join() === words.join(),
  );
  if (!wrapper) return undefined;
  // A function of the same name, in a file that has nothing to do with flags.
  const target = follow({ tree, path: callee });
  return target.path.isFunction() && !/feature/i.test(target.tree.text) ? undefined : wrapper;
}

/** The first argument that spells out a name, or else the first. */
export function nameArgument(tree: Tree, call: Path): Path | undefined {
  const all = children(call, 'arguments');
  return all.find((path) => namesIn({ tree, path }).some(Boolean)) ?? all[0];
}

function namesOfFunction(fn: Path): (string | undefined)[] {
  const holder = fn.parentPath!;
  if (holder.isAssignmentExpression()) return [keyOf(fn), keyOf(child(holder, 'left'))];
  // As in `addGlobal('isOn', (name) => …)`.
  const label = isCall(holder) ? children(holder, 'arguments')[0]!.node : undefined;
  return [keyOf(fn), keyOf(holder), (label as t.StringLiteral | undefined)?.value];
}

/** A wrapper's own parameter names no flag in particular. */
export function isWrappersParameter({ node, scope }: Path, wrappers: readonly Wrapper[]): boolean {
  const binding = node.type === 'Identifier' ? scope.getBinding(node.name) : undefined;
  if (binding?.kind !== 'param' || !binding.constant) return false;
  const names = namesOfFunction(binding.scope.path);
  return wrappers.some(({ words }) => names.includes(words.at(-1)));
}
