// Follows a name to the expression that it stands for, through constants, objects, enums and imports.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type * as t from '@babel/types';
import { Unparsable } from '../types';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  keyOf,
  sourceOf,
  treeOf,
  type Path,
  type Tree,
} from './tree';

const MOST_STEPS = 20;
const ENDINGS = [
  '',
  '.ts',
  '.tsx',
  '.js',
  '.jsx',
  '.mts',
  '.mjs',
  '.cjs',
  '/index.ts',
  '/index.js',
];

/** An expression and its file. A whole module is its `program`. */
export interface Found {
  tree: Tree;
  path: Path;
}

/** Many files import the same constants, so the last few such modules are kept parsed. */
const modules = new Map<string, Tree>();

function moduleOf(from: Tree, specifier: string): Found | undefined {
  if (!specifier.startsWith('.')) return undefined;
  const base = resolve(dirname(from.path), specifier);
  const candidates = [
    ...ENDINGS.map((ending) => base + ending),
    base.replace(/\.([cm]?)js$/, '.$1ts'),
  ];
  const path = candidates.find(
    (each) => /\.[cm]?[jt]sx?$/.test(each) && statSync(each, { throwIfNoEntry: false })?.isFile(),
  );
  if (!path) return undefined;
  const text = readFileSync(path, 'utf8');
  try {
    if (modules.size > 50) modules.clear();
    if (modules.get(path)?.text !== text) modules.set(path, treeOf({ path, text }));
  } catch (error) {
    if (error instanceof Unparsable) return undefined;
    throw error;
  }
  const tree = modules.get(path)!;
  return { tree, path: tree.program };
}

function exported({ tree }: Found, name: string, steps: number): Found | undefined {
  for (const statement of children(tree.program, 'body')) {
    const { node } = statement;
    const from =
      node.type === 'ExportAllDeclaration' || node.type === 'ExportNamedDeclaration'
        ? node.source
        : undefined;
    const source = from ? moduleOf(tree, from.value) : undefined;
    let found: Found | undefined;
    if (node.type === 'ExportAllDeclaration') found = source && member(source, name, steps + 1);
    if (node.type === 'ExportDefaultDeclaration' && name === 'default')
      found = { tree, path: child(statement, 'declaration') };
    if (node.type === 'ExportNamedDeclaration') {
      const specifier = node.specifiers.find(
        (each) => (each.exported as t.Identifier).name === name,
      );
      const local = specifier?.type === 'ExportSpecifier' ? specifier.local.name : undefined;
      if (source) found = local === undefined ? undefined : member(source, local, steps + 1);
      else if (local ?? (node.declaration && declares(node.declaration, name)))
        found = variable(tree, tree.program, local ?? name, steps);
    }
    if (node.type === 'ExpressionStatement' && node.expression.type === 'AssignmentExpression') {
      const target = sourceOf(tree, child(statement, 'expression.left'));
      const value = { tree, path: child(statement, 'expression.right') };
      if (target === 'module.exports')
        found = name === 'default' ? value : member(follow(value, steps + 1), name, steps + 1);
      if (target === `exports.${name}` || target === `module.exports.${name}`) found = value;
    }
    if (found) return found;
  }
  return undefined;
}

function declares(declaration: t.Declaration, name: string): boolean {
  const ids =
    declaration.type === 'VariableDeclaration'
      ? declaration.declarations.map(({ id }) => id)
      : 'id' in declaration
        ? [declaration.id]
        : [];
  return ids.some((id) => id?.type === 'Identifier' && id.name === name);
}

function member(object: Found, key: string | undefined, steps: number): Found | undefined {
  if (key === undefined || steps > MOST_STEPS) return undefined;
  const { tree, path } = object;
  if (path.type === 'Program') return exported(object, key, steps);
  const isEnum = path.type === 'TSEnumDeclaration';
  const entries = isEnum
    ? children(path, 'members')
    : path.type === 'ObjectExpression'
      ? children(path, 'properties')
      : [];
  // A later spread could replace it.
  const entry = entries.findLast((each) => keyOf(each) === key || each.type === 'SpreadElement');
  const value =
    entry?.type === 'SpreadElement'
      ? undefined
      : entry && child(entry, isEnum ? 'initializer' : 'value');
  return value?.node ? { tree, path: value } : undefined;
}

function variable(tree: Tree, at: Path, name: string, steps: number): Found | undefined {
  const binding = at.scope.getBinding(name);
  const anEnum = tree.enums.find((path) => keyOf(path) === name);
  if (anEnum && (!binding || binding.path === anEnum)) return { tree, path: anEnum };
  if (!binding || !(binding.constant || binding.kind === 'module')) return undefined;
  const { path } = binding;
  const { node, parent } = path;
  if (node.type === 'FunctionDeclaration') return { tree, path };
  if (parent.type === 'ImportDeclaration') {
    const module = moduleOf(tree, parent.source.value);
    if (!module || node.type === 'ImportNamespaceSpecifier') return module;
    return member(
      module,
      node.type === 'ImportSpecifier' ? (node.imported as t.Identifier).name : 'default',
      steps + 1,
    );
  }
  if (node.type !== 'VariableDeclarator' || !node.init) return undefined;
  const value = { tree, path: child(path, 'init') };
  if (node.id.type === 'Identifier') return value;
  const properties = node.id.type === 'ObjectPattern' ? children(path, 'id.properties') : [];
  const property = properties.find(
    (each) => (each.node as t.ObjectProperty).value === binding.identifier,
  );
  return property && member(follow(value, steps + 1), keyOf(property), steps + 1);
}

/** As far as it can be followed. */
export function follow({ tree, path: given }: Found, steps = 0): Found {
  const path = bare(given);
  let next: Found | undefined;
  if (steps > MOST_STEPS) return { tree, path };
  if (path.node.type === 'Identifier') next = variable(tree, path, path.node.name, steps);
  else if (isMember(path))
    next = member(follow({ tree, path: child(path, 'object') }, steps + 1), keyOf(path), steps + 1);
  else if (isCall(path)) {
    const [callee, argument] = [
      sourceOf(tree, child(path, 'callee')),
      children(path, 'arguments')[0],
    ];
    if (callee === 'Object.freeze' && argument) next = { tree, path: argument };
    if (callee === 'require' && argument?.node.type === 'StringLiteral')
      next = moduleOf(tree, argument.node.value);
  }
  return next ? follow(next, steps + 1) : { tree, path };
}

/** The strings that an expression stands for: one, or a list's. `undefined` for one that is unknown. */
export function namesIn(given: Found, steps = 0): (string | undefined)[] {
  const { tree, path } = follow(given);
  const { node } = path;
  if (node.type === 'StringLiteral') return [node.value];
  if (node.type === 'TemplateLiteral' && node.quasis.length === 1)
    return [node.quasis[0]!.value.cooked];
  if (node.type !== 'ArrayExpression' || steps > 2) return [undefined];
  return children(path, 'elements').flatMap((each) =>
    each.node ? namesIn({ tree, path: each }, steps + 1) : [],
  );
}
