import type * as t from '@babel/types';
import { indentAt, newlineOf, removal } from '../text';
import type { Fixed } from '../types';
import { follow } from './constants';
import { optionsOf } from './guards';
import { removing, replacing, type Rewrite } from './rewrite';
import { keeping } from './simplify';
import {
  child,
  children,
  isPure,
  isTypeScript,
  parseFile,
  rangeOf,
  type Path,
  type Tree,
} from './tree';

export const DISABLED_ERROR = 'FeatureDisabledError';

const throwing = (name: string): string => `throw new ${DISABLED_ERROR}('${name}');`;

function functionAt(tree: Tree, path: Path): t.Function | undefined {
  const found = follow({ tree, path }).path;
  return found.isFunction() ? found.node : undefined;
}

export function retireGate(tree: Tree, call: Path, { name, on }: Fixed): Rewrite | undefined {
  const [, fn, given] = children(call, 'arguments');
  const options = optionsOf(given);
  if (!fn || (given && !isPure(given))) return undefined;
  if (on) return keeping(tree, call, fn);

  // Whether it is async decides between throwing and rejecting, so the function must be in sight.
  const wrapped = functionAt(tree, fn);
  if (!options || !wrapped || !isPure(fn)) return undefined;
  const isAsync = wrapped.async && !wrapped.generator;
  const otherwise = options.get('otherwise');
  if (otherwise && otherwise.type !== 'StringLiteral') {
    const fallback = functionAt(tree, otherwise);
    return fallback && (fallback.async || !isAsync) ? keeping(tree, call, otherwise) : undefined;
  }
  const params = isTypeScript(tree.path) && wrapped.params.length > 0 ? '..._args: unknown[]' : '';
  const code = `${isAsync ? 'async ' : ''}(${params}) => ${otherwise ? 'undefined' : `{ ${throwing(name)} }`}`;
  return replacing(
    tree,
    call,
    code,
    `A gated function now ${otherwise ? 'does nothing' : 'always throws'}, so its callers may be dead. Remove them, and then it.`,
  );
}

export function retireKeyed(tree: Tree, call: Path, { name, on }: Fixed): Rewrite | undefined {
  const decorator = call.parentPath!;
  const [, given] = children(call, 'arguments');
  if (given && !isPure(given)) return undefined;
  if (on) return removing(tree, decorator);

  const method = decorator.parentPath!;
  const node = method.node as t.ClassMethod;
  const options = optionsOf(given);
  const otherwise = options?.get('otherwise');
  // Other decorators, and default values of parameters, would now run where they did not.
  const isPlain =
    node.decorators!.length === 1 &&
    !node.generator &&
    node.params.every(({ type }) => type === 'Identifier');
  const mustReturn =
    node.returnType &&
    !/void|undefined/.test(tree.text.slice(node.returnType.start!, node.returnType.end!));
  if (!options || !isPlain || (otherwise && (otherwise.type !== 'StringLiteral' || mustReturn)))
    return undefined;

  const [indent, newline] = [indentAt(tree.text, decorator.node.start!), newlineOf(tree.text)];
  const body = otherwise
    ? '{}'
    : `{${newline}${indent}${indent.includes('\t') ? '\t' : '  '}${throwing(name)}${newline}${indent}}`;
  const [block] = parseFile({ path: tree.path, text: body }).program.body;
  return {
    swaps: new Map<t.Node, t.Node[]>([
      [decorator.node, []],
      [node.body, [block!]],
    ]),
    attempts: [
      [removal(tree.text, rangeOf(decorator)), { ...rangeOf(child(method, 'body')), text: body }],
    ],
    hint: `A keyed method now ${otherwise ? 'does nothing' : 'always throws'}, so its callers may be dead. Remove them, and then it.`,
  };
}
