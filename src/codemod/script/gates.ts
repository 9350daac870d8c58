// Retires `gate` and `keyed`.
import type * as t from '@babel/types';
import { applyEdits, lineEnd, newlineOf, removal } from '../text';
import type { Retirement } from '../types';
import { follow, optionsOf } from './follow';
import { removing, replacing, type Rewrite } from './rewrite';
import { keeping } from './simplify';
import { argsOf, child, isPure, isTypeScript, parseFile, rangeOf, sourceOf, treeOf } from './tree';
import type { Path, Tree } from './tree';

export const DISABLED_ERROR = 'FeatureDisabledError';

const throwing = (name: string): string => `{ throw new ${DISABLED_ERROR}('${name}'); }`;

const deadCallersHint = (isSkipped: boolean): string =>
  `This function now ${isSkipped ? 'does nothing' : 'always throws'}, so its callers may be dead. Remove them, and then it.`;

function functionAt(path: Path): t.Function | undefined {
  const found = follow(path);
  return found.isFunction() ? found.node : undefined;
}

export function retireGate(call: Path, { name, on }: Retirement): Rewrite | undefined {
  const [, fn, given] = argsOf(call);
  if (!fn || (given && !isPure(given))) return undefined;
  if (on) return keeping(call, fn);

  // Whether it is async decides between throwing and rejecting, so the function must be in sight.
  const [options, gated] = [optionsOf(given), functionAt(fn)];
  if (!options || !gated || !isPure(fn)) return undefined;
  const isAsync = gated.async && !gated.generator;
  const otherwise = options.get('otherwise');
  if (otherwise && otherwise.type !== 'StringLiteral') {
    const fallback = functionAt(otherwise);
    return fallback && (fallback.async || !isAsync) ? keeping(call, otherwise) : undefined;
  }
  const needsParams = isTypeScript(treeOf(call).path) && gated.params.length > 0;
  const head = `${isAsync ? 'async ' : ''}(${needsParams ? '..._args: unknown[]' : ''})`;
  const body = otherwise ? 'undefined' : throwing(name);
  return replacing(call, `${head} => ${body}`, deadCallersHint(!!otherwise));
}

export function retireKeyed(call: Path, { name, on }: Retirement): Rewrite | undefined {
  const [decorator, [, given]] = [call.parentPath!, argsOf(call)];
  if (given && !isPure(given)) return undefined;
  if (on) return removing(decorator);

  const method = decorator.parentPath!;
  const { decorators, generator, params, returnType, body } = method.node as t.ClassMethod;
  const options = optionsOf(given);
  // Other decorators, and default values of parameters, would now run where they did not.
  if (!options || decorators!.length > 1 || generator) return undefined;
  if (params.some(({ type }) => type !== 'Identifier')) return undefined;
  const otherwise = options.get('otherwise');
  const mustReturn = returnType && !/void|undefined/.test(sourceOf(child(method, 'returnType')));
  if (otherwise && (otherwise.type !== 'StringLiteral' || mustReturn)) return undefined;

  const [tree, text] = [treeOf(call), otherwise ? '{}' : throwing(name)];
  return {
    swaps: [
      [decorator.node, []],
      [body, parseFile({ path: tree.path, text }).program.body],
    ],
    attempts: [
      [removal(tree.text, rangeOf(decorator)), { ...rangeOf(child(method, 'body')), text }],
    ],
    hint: deadCallersHint(!!otherwise),
  };
}

/** The text, with an import of the error if the rewrites have added a `throw` of it. */
export function withErrorImport({ path, text, program }: Tree, before: Tree): string {
  const isAdded = text.split(DISABLED_ERROR).length > before.text.split(DISABLED_ERROR).length;
  if (!isAdded || program.scope.hasOwnBinding(DISABLED_ERROR)) return text;
  const isModule = before.program.node.sourceType === 'module' || /\.(m[jt]s|tsx?)$/.test(path);
  const line = isModule
    ? `import { ${DISABLED_ERROR} } from 'express-features';`
    : `const { ${DISABLED_ERROR} } = require('express-features');`;
  const { interpreter, directives, body } = program.node;
  const above =
    body.findLast(({ type }) => type === 'ImportDeclaration') ?? directives.at(-1) ?? interpreter;
  const start = above ? lineEnd(text, above.end!) : Number(text.startsWith('\ufeff'));
  return applyEdits(text, [{ start, end: start, text: line + newlineOf(text) }]);
}
