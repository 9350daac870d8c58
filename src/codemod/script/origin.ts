// Tells whether a function or an object is ours, by where it comes from.
import type * as t from '@babel/types';
import { follow, isOurModule, type Found } from './constants';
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

/** `guessed` has our usual name, and nothing else to show for it. */
export type Certainty = 'yes' | 'guessed' | 'maybe' | 'no';

const OUR_TYPES = /^Feature(Set|s)$/;

const isGlobal = ({ node, scope }: Path): boolean =>
  node.type === 'Identifier' && !scope.getBinding(node.name);

/** The key that a variable was destructured from, and the pattern. */
function destructuring(identifier: Path): { key?: string; pattern?: Path } {
  const binding = identifier.scope.getBinding((identifier.node as t.Identifier).name);
  const pattern =
    binding?.path.type === 'VariableDeclarator' ? child(binding.path, 'id') : binding?.path;
  const properties = pattern?.type === 'ObjectPattern' ? children(pattern, 'properties') : [];
  const property = properties.find(
    ({ node }) => (node as t.ObjectProperty).value === binding!.identifier,
  );
  return property ? { key: keyOf(property), pattern } : {};
}

/** What a function is called where it comes from, whatever this file calls it. */
export function calleeName(call: Path): string | undefined {
  const callee = bare(child(call, 'callee'));
  if (callee.node.type !== 'Identifier') return keyOf(callee);
  const declared = callee.scope.getBinding(callee.node.name)?.path.node;
  if (declared?.type === 'ImportSpecifier') return (declared.imported as t.Identifier).name;
  return destructuring(callee).key ?? callee.node.name;
}

/** The export of this package that a call calls. A global has no other origin, so its name counts. */
export function ourFunction(tree: Tree, call: Path): string | undefined {
  const { path, ourExport } = follow({ tree, path: child(call, 'callee') });
  if (ourExport) return ourExport;
  if (isGlobal(path)) return (path.node as t.Identifier).name;
  return isMember(path) && isGlobal(bare(child(path, 'object'))) ? keyOf(path) : undefined;
}

/** The type that is written on a variable, a parameter, or a field read through `this`. */
export function declaredType({ tree, path }: Found): string {
  let declared: t.Node | undefined;
  if (path.node.type === 'Identifier') declared = path.scope.getBinding(path.node.name)?.identifier;
  else if (isMember(path) && child(path, 'object').isThisExpression()) {
    const method = path.findParent(
      (each) => each.isClassProperty() || (each.isFunction() && !each.isArrowFunctionExpression()),
    );
    const members = method?.parent.type === 'ClassBody' ? children(method.parentPath!, 'body') : [];
    declared = members
      .flatMap((each) => (keyOf(each) === 'constructor' ? children(each, 'params') : [each]))
      .map((each) => (each.isTSParameterProperty() ? child(each, 'parameter') : each))
      .find((each) => ((each.node as t.Identifier).name ?? keyOf(each)) === keyOf(path))?.node;
  }
  const type = (declared as t.Identifier | undefined)?.typeAnnotation;
  return type ? tree.text.slice(type.start! + 1, type.end!).trim() : '';
}

function isOurType({ tree, path }: Found, type: string): boolean {
  if (/^Request\[['"]features['"]\]$/.test(type)) return true;
  const name = /^(\w+)( *\| *(undefined|null))*$/.exec(type)?.[1] ?? '';
  const declared = path.scope.getBinding(name)?.path;
  if (declared?.node.type === 'ImportSpecifier') {
    const { source } = declared.parent as t.ImportDeclaration;
    const imported = (declared.node.imported as t.Identifier).name;
    return isOurModule(source.value) && OUR_TYPES.test(imported);
  }
  const ownType = new RegExp(String.raw`\b(type|interface|class) ${name}\b`);
  return OUR_TYPES.test(name) && !declared && !ownType.test(tree.text);
}

function isHandlersFirst(parameter: Path | undefined): boolean {
  if (parameter?.listKey !== 'params' || parameter.key !== 0) return false;
  return /^_?(res|response)$/.test((parameter.container as t.Identifier[])[1]?.name ?? '');
}

/** As in `jobs.map((req) => …)`. */
function isItemOfList({ node, scope }: Path): boolean {
  const binding = scope.getBinding((node as t.Identifier).name);
  const call = binding?.kind === 'param' ? binding.scope.path.parentPath : undefined;
  return (
    !!call &&
    isCall(call) &&
    /^(map|flatMap|filter|find|some|every|forEach)$/.test(calleeName(call) ?? '')
  );
}

/** Whether it is the request or `res.locals`, where the middleware puts the set. */
function isRequest(given: Found): boolean {
  const found = follow(given);
  const { tree, path } = found;
  if (isMember(path)) {
    const isAppLocals = /app$/i.test(sourceOf(tree, child(path, 'object')));
    return /^_?req$/.test(keyOf(path) ?? '') || (keyOf(path) === 'locals' && !isAppLocals);
  }
  if (path.node.type !== 'Identifier') return false;
  const { name } = path.node;
  return (
    (/^_?req$/.test(name) && !isItemOfList(path)) ||
    (/^_?(request|locals)$/.test(name) &&
      (isGlobal(path) || destructuring(path).key === 'locals')) ||
    isHandlersFirst(path.scope.getBinding(name)?.path) ||
    /^(express\.)?Request\b/.test(declaredType(found))
  );
}

/** Its config is written in the code, or is a file of another name. */
function hasOtherConfig(tree: Tree, call: Path, configName: string): boolean {
  const [options] = children(call, 'arguments');
  const properties = options?.isObjectExpression() ? children(options, 'properties') : [];
  const property = properties.find((each) => each.isObjectProperty() && keyOf(each) === 'config');
  if (!property) return false;
  const config = follow({ tree, path: child(property, 'value') });
  const files = sourceOf(config.tree, config.path).match(/[\w.-]+\.(ya?ml|jsonc?)\b/g);
  return config.path.isObjectExpression() || (!!files && !files.includes(configName));
}

/** Whether it is a `FeatureSet` or a `Features`, and with `configName`, one for that config. */
export function isOurs(given: Found, configName?: string, depth = 0): Certainty {
  const written = { tree: given.tree, path: bare(given.path) };
  if (isOurType(written, declaredType(written))) return 'yes';
  const { tree, path } = follow(given);
  const inner = (part: Path): Certainty =>
    depth < 10 ? isOurs({ tree, path: part }, configName, depth + 1) : 'maybe';

  if (isCall(path)) {
    if (ourFunction(tree, path) === 'createFeatures') {
      return configName && hasOtherConfig(tree, path, configName) ? 'maybe' : 'yes';
    }
    const callee = child(path, 'callee');
    const staysOurs = isMember(callee) && /^(evaluate|current|on)$/.test(keyOf(callee) ?? '');
    return staysOurs ? inner(child(callee, 'object')) : 'maybe';
  }
  if (/^(New|Array|Object)Expression$/.test(path.type)) return 'no';
  const type = declaredType({ tree, path });
  if (type) return isOurType({ tree, path }, type) ? 'yes' : 'maybe';
  if (isMember(path)) {
    return keyOf(path) === 'features' && isRequest({ tree, path: child(path, 'object') })
      ? 'yes'
      : 'maybe';
  }
  if (path.node.type !== 'Identifier') return 'maybe';

  const binding = path.scope.getBinding(path.node.name);
  const { key, pattern } = destructuring(path);
  if (binding && !binding.constant && binding.kind !== 'param') {
    // `let features`, which a start-up function or a test's hook sets.
    const sources = [binding.path, ...binding.constantViolations]
      .map((each) => child(each, each.isVariableDeclarator() ? 'init' : 'right'))
      .filter((each) => each.node);
    return !key && sources.length > 0 && sources.every((each) => inner(each) === 'yes')
      ? 'yes'
      : 'maybe';
  }
  if (key === 'features') {
    const from =
      pattern!.parent.type === 'VariableDeclarator' && child(pattern!.parentPath!, 'init');
    const isSure = from
      ? from.node && isRequest({ tree, path: from })
      : isHandlersFirst(pattern) ||
        /: *(express\.)?Request\b[^}]*$|\bfeatures: *Feature(Set|s)\b/.test(
          sourceOf(tree, pattern!),
        );
    return isSure ? 'yes' : from ? 'maybe' : 'guessed';
  }
  if (path.node.name !== 'features') return 'maybe';
  return binding ? 'guessed' : 'yes';
}
