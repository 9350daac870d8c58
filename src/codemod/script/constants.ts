// Follows a name to the expression that it stands for, through constants, objects, enums and imports.
import type * as t from '@babel/types';
import { moduleAt } from './modules';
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

const MOST_DEPTH = 20;

/** An expression and its file. A whole module is its `program`. */
export interface Found {
  tree: Tree;
  path: Path;
  /** The export of this package that it is, or `''` for the package itself. */
  ourExport?: string;
}

export const isOurModule = (specifier: string): boolean =>
  /^express-features(\/|$)/.test(specifier);

function moduleOf(from: Tree, specifier: string): Found | undefined {
  if (isOurModule(specifier)) return { tree: from, path: from.program, ourExport: '' };
  const tree = moduleAt(from.path, specifier);
  return tree && { tree, path: tree.program };
}

/** The module that a call loads: by `import()`, by `require`, or by another name for that. */
function loadedBy(tree: Tree, call: Path, depth: number): Found | undefined {
  const [specifier, ...others] = children(call, 'arguments');
  if (specifier?.node.type !== 'StringLiteral' || others.length > 0) return undefined;
  const callee = child(call, 'callee');
  const loader = callee.isIdentifier()
    ? variable(tree, callee, callee.node.name, depth + 1)
    : undefined;
  const isLoader = /^(import|require|(\w+\.)?createRequire\(.*\))$/s.test(
    sourceOf(loader?.tree ?? tree, loader?.path ?? callee),
  );
  return isLoader ? moduleOf(tree, specifier.node.value) : undefined;
}

function exported({ tree }: Found, name: string, depth: number): Found | undefined {
  // `export *` of this package offers any name, so the module's own exports go first.
  let fromAll: Found | undefined;
  for (const statement of children(tree.program, 'body')) {
    const { node } = statement;
    const from =
      node.type === 'ExportAllDeclaration' || node.type === 'ExportNamedDeclaration'
        ? node.source
        : undefined;
    const source = from ? moduleOf(tree, from.value) : undefined;
    let found: Found | undefined;
    if (node.type === 'ExportAllDeclaration') fromAll ??= source && member(source, name, depth + 1);
    if (node.type === 'ExportDefaultDeclaration' && name === 'default')
      found = { tree, path: child(statement, 'declaration') };
    if (node.type === 'TSExportAssignment') {
      const value = { tree, path: child(statement, 'expression') };
      found = name === 'default' ? value : member(follow(value, depth + 1), name, depth + 1);
    }
    if (node.type === 'ExportNamedDeclaration') {
      const specifier = node.specifiers.find(
        (each) => (each.exported as t.Identifier).name === name,
      );
      const local = specifier?.type === 'ExportSpecifier' ? specifier.local.name : undefined;
      if (source) found = local === undefined ? undefined : member(source, local, depth + 1);
      else if (local ?? (node.declaration && declares(node.declaration, name)))
        found = variable(tree, tree.program, local ?? name, depth);
    }
    if (node.type === 'ExpressionStatement' && node.expression.type === 'AssignmentExpression') {
      const target = sourceOf(tree, child(statement, 'expression.left'));
      const value = { tree, path: child(statement, 'expression.right') };
      if (target === 'module.exports')
        found =
          name === 'default' ? value : member(followToModule(value, depth + 1), name, depth + 1);
      if (target === `exports.${name}` || target === `module.exports.${name}`) found = value;
    }
    if (found) return found;
  }
  return fromAll;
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

/** On any object at all, since telling which would take more than it is worth. */
function isAssignedTo({ text }: Tree, key: string): boolean {
  return text
    .split(`.${key}`)
    .slice(1)
    .some((rest) => /^\s*(\?\?|\|\|)?=(?![=>])/.test(rest));
}

function member(object: Found, key: string | undefined, depth: number): Found | undefined {
  if (key === undefined || depth > MOST_DEPTH) return undefined;
  const { tree, path, ourExport } = object;
  if (ourExport !== undefined) {
    return ourExport === '' ? { tree, path, ourExport: key === 'default' ? '' : key } : undefined;
  }
  if (path.type === 'Program') return exported(object, key, depth);
  const isEnum = path.type === 'TSEnumDeclaration';
  const entries = isEnum
    ? children(path, 'members')
    : path.type === 'ObjectExpression'
      ? children(path, 'properties')
      : [];
  // A later spread could replace it.
  const entry = entries.findLast((each) => keyOf(each) === key || each.type === 'SpreadElement');
  if (entry && isAssignedTo(tree, key)) return undefined;
  if (entry?.isObjectMethod()) return { tree, path: entry };
  const value =
    entry?.type === 'SpreadElement'
      ? undefined
      : entry && child(entry, isEnum ? 'initializer' : 'value');
  return value?.node ? { tree, path: value } : undefined;
}

function variable(tree: Tree, at: Path, name: string, depth: number): Found | undefined {
  const binding = at.scope.getBinding(name);
  const anEnum = tree.enums.find((path) => keyOf(path) === name);
  if (anEnum && (!binding || binding.path === anEnum)) return { tree, path: anEnum };
  const equals = tree.program.node.body.find(
    (each) => each.type === 'TSImportEqualsDeclaration' && each.id.name === name,
  ) as t.TSImportEqualsDeclaration | undefined;
  if (
    equals?.moduleReference.type === 'TSExternalModuleReference' &&
    (!binding || binding.scope.path === tree.program)
  ) {
    return moduleOf(tree, equals.moduleReference.expression.value);
  }
  if (!binding || !(binding.constant || binding.kind === 'module')) return undefined;
  const { path } = binding;
  const { node, parent } = path;
  if (node.type === 'FunctionDeclaration') return { tree, path };
  if (parent.type === 'ImportDeclaration') {
    const module = moduleOf(tree, parent.source.value);
    if (!module || node.type === 'ImportNamespaceSpecifier') return module;
    const key = node.type === 'ImportSpecifier' ? (node.imported as t.Identifier).name : 'default';
    return member(module, key, depth + 1);
  }
  if (node.type !== 'VariableDeclarator' || !node.init) return undefined;
  const value = { tree, path: child(path, 'init') };
  if (node.id.type === 'Identifier') return value;
  const properties = node.id.type === 'ObjectPattern' ? children(path, 'id.properties') : [];
  const property = properties.find(
    (each) => (each.node as t.ObjectProperty).value === binding.identifier,
  );
  return property && member(followToModule(value, depth + 1), keyOf(property), depth + 1);
}

/** Stops at a module, whose members are its exports. */
function followToModule(given: Found, depth: number): Found {
  if (given.ourExport !== undefined) return given;
  const { tree } = given;
  const path = bare(given.path);
  let next: Found | undefined;
  if (depth > MOST_DEPTH) return { tree, path };
  if (path.node.type === 'Identifier') next = variable(tree, path, path.node.name, depth);
  else if (isMember(path)) {
    const object = followToModule({ tree, path: child(path, 'object') }, depth + 1);
    next = member(object, keyOf(path), depth + 1);
  } else if (path.isAwaitExpression() && /^await import\(/.test(sourceOf(tree, path))) {
    next = { tree, path: child(path, 'argument') };
  } else if (isCall(path)) {
    const [argument] = children(path, 'arguments');
    const isFreeze = sourceOf(tree, child(path, 'callee')) === 'Object.freeze';
    next = isFreeze && argument ? { tree, path: argument } : loadedBy(tree, path, depth);
  }
  return next ? followToModule(next, depth + 1) : { tree, path };
}

/** As far as it can be followed. A CommonJS module stands for its `module.exports`. */
export function follow(given: Found, depth = 0): Found {
  const found = followToModule(given, depth);
  const isCommonJs =
    found.path.isProgram() && /\bmodule\.exports\s*=|\bexport\s*=/.test(found.tree.text);
  const value = isCommonJs && found.ourExport === undefined && member(found, 'default', depth + 1);
  return value ? follow(value, depth + 2) : found;
}

/** The strings that an expression stands for: one, or a list's. `undefined` for one that is unknown. */
export function namesIn(given: Found, depth = 0): (string | undefined)[] {
  const { tree, path } = follow(given);
  const { node } = path;
  if (node.type === 'StringLiteral') return [node.value];
  if (node.type === 'TemplateLiteral' && node.quasis.length === 1)
    return [node.quasis[0]!.value.cooked];
  if (node.type !== 'ArrayExpression' || depth > 2) return [undefined];
  return children(path, 'elements').flatMap((each) =>
    each.node ? namesIn({ tree, path: each }, depth + 1) : [],
  );
}
