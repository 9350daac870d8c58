// What a script shows besides its uses of flags.
import type * as t from '@babel/types';
import { HELPERS } from '../nunjucks/find';
import type { Range } from '../text';
import { follow } from './follow';
import { DISABLED_ERROR } from './gates';
import { calleeName, isOurs } from './origin';
import { argsOf, child, isCall, keyOf, rangeOf, receiverOf, sourceOf } from './tree';
import type { Path, Tree } from './tree';

/** The string names a module, a view or a test, or is a key of something that starts out empty. */
function isUnrelated(literal: Path): boolean {
  const parent = literal.parentPath!;
  if (literal.key === 'source') return true;
  if (parent.type === 'TSPropertySignature') return literal.key === 'key';
  // This error needs no entry in the config, and `retire` itself writes it.
  if (parent.type === 'NewExpression') return calleeName(parent) === DISABLED_ERROR;
  if (!isCall(parent) || literal.key !== 0) return false;
  const name = calleeName(parent);
  const isTitle = /^(describe|it|test)$/.test(name) && !!argsOf(parent)[1]?.isFunction();
  if (isTitle || /^(require|render)$/.test(name) || child(parent, 'callee').isImport()) return true;
  const receiver = receiverOf(parent);
  return !!receiver && /^new (Set|Map)(<.*>)?\(\)$/.test(sourceOf(follow(receiver)));
}

/** Where a flag's name is surely something else. */
export function unrelatedIn({ paths, program }: Tree): Range[] {
  const literals = paths.filter((path) => path.isStringLiteral() && isUnrelated(path));
  return [...literals.map(rangeOf), ...((program.parent as t.File).comments as Range[])];
}

/** The property is one of the locals in a call of `render`. */
export function isPageLocal(property: Path): boolean {
  const call = property.parentPath!.parentPath!;
  return isCall(call) && calleeName(call) === 'render';
}

/** The name that this node gives to templates, and the value under that name. */
function templateGlobalAt(path: Path): [name?: string, value?: Path] {
  if (path.type === 'AssignmentExpression' && /\blocals\.\w+$/.test(sourceOf(child(path, 'left'))))
    return [keyOf(path), child(path, 'right')];
  if (!isCall(path) || calleeName(path) !== 'addGlobal') return [];
  const [name, value] = argsOf(path);
  return [(name?.node as t.StringLiteral | undefined)?.value, value];
}

/** The names of our template helpers that this script gives a meaning of its own. */
export function shadowedIn({ paths }: Tree): string[] {
  return paths.flatMap((path) => {
    const isProperty = path.type === 'ObjectProperty' && path.parent.type === 'ObjectExpression';
    if (isProperty && keyOf(path) === 'features') {
      // Any object may end up as a page's locals. One that holds a mapping is a config.
      const value = child(path, 'value');
      const isData = isPageLocal(path) || !/^(Identifier|ObjectExpression)$/.test(value.type);
      return isData && isOurs(value) !== 'yes' ? 'in features' : [];
    }
    const [name = '', value] = templateGlobalAt(path);
    const isHelper = name === 'features' || HELPERS.has(name);
    return isHelper && value && isOurs(value) !== 'yes' ? name : [];
  });
}
