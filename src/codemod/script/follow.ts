// Follows a name to the expression that it stands for, through constants, objects, enums and imports.
import type * as t from '@babel/types';
import { moduleAt } from './modules';
import { argsOf, bare, child, children, isCall, isMember, keyOf, type Path } from './tree';
import { namesDeclaredBy, sourceOf, treeOf } from './tree';

/** Constants and modules can refer to each other in a circle. */
const MOST_DEPTH = 20;
const WHOLE_PACKAGE = '*';

/** An expression, a module's program, or the name of one of this package's exports. */
type Value = Path | string | undefined;

export const isOurModule = (specifier: string): boolean =>
  // With no bundler, the browser imports it from a URL of the same name.
  /^\/?express-features(\/|$)/.test(specifier);

const moduleOf = (from: Path, specifier: string): Value =>
  isOurModule(specifier) ? WHOLE_PACKAGE : moduleAt(treeOf(from).path, specifier)?.program;

/** What one statement of a module exports under this name. */
function exportedBy(statement: Path, name: string, depth: number): Value {
  const { node } = statement;
  if (node.type === 'ExportDefaultDeclaration' && name === 'default')
    return child(statement, 'declaration');
  if (node.type === 'ExportNamedDeclaration') {
    const specifier = node.specifiers.find((it) => (it.exported as t.Identifier).name === name);
    const local = specifier?.type === 'ExportSpecifier' ? specifier.local.name : undefined;
    if (node.source) return local && member(moduleOf(statement, node.source.value), local, depth);
    const declared = node.declaration ? namesDeclaredBy(child(statement, 'declaration')) : [];
    return local || declared.includes(name) ? variable(statement, local ?? name, depth) : undefined;
  }
  if (node.type !== 'ExpressionStatement' || node.expression.type !== 'AssignmentExpression')
    return undefined;
  const target = sourceOf(child(statement, 'expression.left')).replace(/^module\./, '');
  const value = child(statement, 'expression.right');
  if (target !== 'exports') return target === `exports.${name}` ? value : undefined;
  return name === 'default' ? value : member(value, name, depth);
}

function exported(program: Path, name: string, depth: number): Value {
  const statements = children(program, 'body');
  let found = statements.map((each) => exportedBy(each, name, depth)).find(Boolean);
  // `export *` of this package offers any name, so the module's own exports go first.
  for (const { node } of statements) {
    if (node.type === 'ExportAllDeclaration')
      found ??= member(moduleOf(program, node.source.value), name, depth);
  }
  return found;
}

/** The properties of an object, or the members of an enum. */
export function entriesOf(path: Path): Path[] {
  if (path.type === 'TSEnumDeclaration') return children(path, 'members');
  return path.type === 'ObjectExpression' ? children(path, 'properties') : [];
}

function member(given: Value, key: string | undefined, depth: number): Value {
  if (!given || key === undefined || depth > MOST_DEPTH) return undefined;
  const object = resolve(given, depth + 1);
  if (object === WHOLE_PACKAGE) return key === 'default' ? object : key;
  if (typeof object === 'string') return undefined;
  if (object.type === 'Program') return exported(object, key, depth + 1);
  // A later spread could replace the property, and so could an assignment to that key of any object.
  const entry = entriesOf(object).findLast((it) => keyOf(it) === key || it.isSpreadElement());
  if (!entry || entry.type === 'SpreadElement') return undefined;
  const afterKey = treeOf(object).text.split(`.${key}`).slice(1);
  if (afterKey.some((rest) => /^\s*(\?\?|\|\|)?=(?![=>])/.test(rest))) return undefined;
  if (entry.type === 'ObjectMethod') return entry;
  const value = child(entry, entry.type === 'TSEnumMember' ? 'initializer' : 'value');
  return value.node ? value : undefined;
}

/** The property of an object pattern that declares a variable, as in `const { key: name } = …`. */
export function destructuredAs(at: Path, name: string): Path | undefined {
  const binding = at.scope.getBinding(name);
  const pattern = binding?.path.isVariableDeclarator() ? child(binding.path, 'id') : binding?.path;
  const properties = pattern?.type === 'ObjectPattern' ? children(pattern, 'properties') : [];
  return properties.find(({ node }) => (node as t.ObjectProperty).value === binding!.identifier);
}

function variable(at: Path, name: string, depth: number): Value {
  const binding = at.scope.getBinding(name);
  const anEnum = treeOf(at).enums.find((path) => keyOf(path) === name);
  if (anEnum && (!binding || binding.path === anEnum)) return anEnum;
  if (!binding || !(binding.constant || binding.kind === 'module')) return undefined;
  const { path } = binding;
  const { node, parent } = path;
  if (node.type === 'FunctionDeclaration') return path;
  if (node.type === 'TSImportEqualsDeclaration' && 'expression' in node.moduleReference)
    return moduleOf(at, node.moduleReference.expression.value);
  if (parent.type === 'ImportDeclaration') {
    const module = moduleOf(at, parent.source.value);
    if (node.type === 'ImportNamespaceSpecifier') return module;
    const key = node.type === 'ImportSpecifier' ? (node.imported as t.Identifier).name : 'default';
    return member(module, key, depth);
  }
  if (node.type !== 'VariableDeclarator' || !node.init) return undefined;
  if (node.id.type === 'Identifier') return child(path, 'init');
  const property = destructuredAs(at, name);
  return property && member(child(path, 'init'), keyOf(property), depth);
}

/** One step from an expression towards its value. */
function step(path: Path, depth: number): Value {
  if (path.node.type === 'Identifier') return variable(path, path.node.name, depth);
  if (isMember(path)) return member(child(path, 'object'), keyOf(path), depth);
  if (path.type === 'AwaitExpression' && /^await import\(/.test(sourceOf(path)))
    return child(path, 'argument');
  if (!isCall(path)) return undefined;
  const [callee, first] = [sourceOf(child(path, 'callee')), argsOf(path)[0]];
  if (callee === 'Object.freeze') return first;
  const isImport = callee === 'require' || callee === 'import';
  return isImport && first?.isStringLiteral() ? moduleOf(path, first.node.value) : undefined;
}

/** Steps as far as it can, and stops at a module, whose members are its exports. */
function resolve(given: Path | string, depth: number): Path | string {
  if (typeof given === 'string') return given;
  const path = bare(given);
  const next = depth > MOST_DEPTH ? undefined : step(path, depth);
  return next ? resolve(next, depth + 1) : path;
}

/** Here a CommonJS module stands for its `module.exports`. */
function valueOf(given: Path | string, depth = 0): Path | string {
  const value = resolve(given, depth);
  const isCommonJs =
    typeof value !== 'string' && value.isProgram() && /\bmodule\.exports\s*=/.test(sourceOf(value));
  const whole = isCommonJs && member(value, 'default', depth);
  return whole ? valueOf(whole, depth + 1) : value;
}

/** The expression that this one stands for, as far as that can be seen. It may be in another file. */
export function follow(path: Path): Path {
  const value = valueOf(path);
  return typeof value === 'string' ? bare(path) : value;
}

/** The export of this package that an expression stands for. */
export function ourExport(path: Path): string | undefined {
  const value = valueOf(path);
  return typeof value === 'string' ? value : undefined;
}

/** The strings that an expression stands for: one, or a list's. `undefined` for one that is unknown. */
export function namesIn(given: Path, depth = 0): (string | undefined)[] {
  const path = follow(given);
  const { node } = path;
  if (node.type === 'StringLiteral') return [node.value];
  if (node.type === 'TemplateLiteral' && node.quasis.length === 1)
    return [node.quasis[0]!.value.cooked];
  if (node.type !== 'ArrayExpression' || depth > 2) return [undefined];
  return children(path, 'elements').flatMap((each) => (each.node ? namesIn(each, depth + 1) : []));
}

/** The values in an object of options, or `undefined` if they are not all written out. */
export function optionsOf(argument: Path | undefined): Map<string, Path> | undefined {
  if (argument && bare(argument).type !== 'ObjectExpression') return undefined;
  const properties = argument ? entriesOf(bare(argument)) : [];
  if (properties.some((each) => each.type !== 'ObjectProperty' || !keyOf(each))) return undefined;
  return new Map(properties.map((each) => [keyOf(each)!, child(each, 'value')]));
}
