// What a script shows besides its uses of flags.
import type * as t from '@babel/types';
import { HELPER_NAMES } from '../nunjucks/find';
import type { Range } from '../text';
import { follow } from './constants';
import { DISABLED_ERROR } from './gates';
import { calleeName, isOurs } from './origin';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  keyOf,
  rangeOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

/** A module, a view, a test's title, or a key of something that starts out empty. */
function isSomethingElse(tree: Tree, literal: Path): boolean {
  const parent = literal.parentPath!;
  if (literal.key === 'source') return true;
  if (parent.isTSPropertySignature()) return literal.key === 'key';
  // It needs no entry in the config, and `retire` writes it.
  if (parent.isNewExpression()) return calleeName(parent) === DISABLED_ERROR;
  if (!isCall(parent) || literal.key !== 0) return false;
  const callee = child(parent, 'callee');
  const name = calleeName(parent) ?? '';
  const isTitle =
    /^(describe|it|test)$/.test(name) && !!children(parent, 'arguments')[1]?.isFunction();
  if (callee.type === 'Import' || name === 'require' || name === 'render' || isTitle) return true;
  const owner = isMember(callee) && follow({ tree, path: child(callee, 'object') });
  return owner && /^new (Set|Map)(<.*>)?\(\)$/.test(sourceOf(owner.tree, owner.path));
}

export function explainedIn(tree: Tree): Range[] {
  const literals = tree.paths.filter(
    (path) => path.isStringLiteral() && isSomethingElse(tree, path),
  );
  const comments = (tree.program.parent as t.File).comments ?? [];
  return [
    ...literals.map(rangeOf),
    ...comments.map(({ start, end }) => ({ start: start!, end: end! })),
  ];
}

/** The view that a call renders, if this is a property of its locals. */
export function viewGiven(property: Path): string | undefined {
  const call = property.parentPath!.parentPath!;
  if (!property.isObjectProperty() || !isCall(call) || calleeName(call) !== 'render')
    return undefined;
  const view = bare(children(call, 'arguments')[0]!).node;
  return view.type === 'StringLiteral' ? view.value : '';
}

/** The names of our template helpers that this script gives a meaning of its own. */
export function shadowsIn(tree: Tree): string[] {
  const isOwn = (path: Path | undefined): boolean => !!path && isOurs({ tree, path }) !== 'yes';
  return tree.paths.flatMap((path) => {
    // Any object may end up as a page's locals. One that holds a mapping is a config.
    if (
      path.isObjectProperty() &&
      path.parent.type === 'ObjectExpression' &&
      keyOf(path) === 'features'
    ) {
      const value = child(path, 'value');
      const isData =
        viewGiven(path) !== undefined || !(value.isIdentifier() || value.isObjectExpression());
      return isData && isOwn(value) ? 'in features' : [];
    }
    let name: string | undefined;
    let value: Path | undefined;
    if (
      path.isAssignmentExpression() &&
      /\blocals\.\w+$/.test(sourceOf(tree, child(path, 'left')))
    ) {
      [name, value] = [keyOf(child(path, 'left')), child(path, 'right')];
    } else if (isCall(path) && calleeName(path) === 'addGlobal') {
      const [first, second] = children(path, 'arguments');
      [name, value] = [(first?.node as t.StringLiteral | undefined)?.value, second];
    }
    return name && (name === 'features' || HELPER_NAMES.includes(name)) && isOwn(value) ? name : [];
  });
}
