// Tells whether a function or an object is ours, by where it comes from.
import type * as t from '@babel/types';
import { destructuredAs, entriesOf, follow, isOurModule, ourExport } from './follow';
import { argsOf, bare, child, children, hasPureArgs, isCall, isMember, isPure } from './tree';
import { keyOf, receiverOf, sourceOf, treeOf, type Path } from './tree';

/** What is `likely` has our usual name, and nothing else to show for it. */
export type Certainty = 'yes' | 'likely' | 'maybe' | 'no';

export const READS = /^(has|variant|value)$/;
const OUR_TYPES = /^Feature(Set|s)$/;
const LIST_METHODS = /^(map|flatMap|filter|find|some|every|forEach)$/;

const isGlobal = ({ node, scope }: Path): boolean =>
  node.type === 'Identifier' && !scope.getBinding(node.name);

/** What a variable is called where it comes from, whatever this file calls it. */
function originalName(at: Path, name: string): string {
  const declared = at.scope.getBinding(name)?.path.node;
  if (declared?.type === 'ImportSpecifier') return (declared.imported as t.Identifier).name;
  const property = destructuredAs(at, name);
  return (property && keyOf(property)) ?? name;
}

export function calleeName(call: Path): string {
  const callee = bare(child(call, 'callee'));
  const { node } = callee;
  return node.type === 'Identifier' ? originalName(callee, node.name) : (keyOf(callee) ?? '');
}

/** The export of this package that a call calls. A global has no other origin, so its name counts. */
export function ourFunction(call: Path): string | undefined {
  const callee = follow(child(call, 'callee'));
  const name = ourExport(callee);
  if (name) return name;
  if (isGlobal(callee)) return sourceOf(callee);
  return isMember(callee) && isGlobal(bare(child(callee, 'object'))) ? keyOf(callee) : undefined;
}

/** The class's field or constructor parameter that `this.name` reads. */
function fieldOf(path: Path): t.Node | undefined {
  if (!isMember(path) || !child(path, 'object').isThisExpression()) return undefined;
  const method = path.findParent(
    (each) => each.isClassProperty() || (each.isFunction() && !each.isArrowFunctionExpression()),
  );
  const members = method?.parent.type === 'ClassBody' ? children(method.parentPath!, 'body') : [];
  return members
    .flatMap((each) => (keyOf(each) === 'constructor' ? children(each, 'params') : [each]))
    .map((each) => (each.isTSParameterProperty() ? child(each, 'parameter') : each))
    .find((each) => ((each.node as t.Identifier).name ?? keyOf(each)) === keyOf(path))?.node;
}

/** The type that is written on a variable, a parameter or a field. */
export function declaredType(path: Path): string {
  const { node, scope } = path;
  const declared =
    node.type === 'Identifier' ? scope.getBinding(node.name)?.identifier : fieldOf(path);
  const type = (declared as t.Identifier | undefined)?.typeAnnotation;
  return type
    ? treeOf(path)
        .text.slice(type.start! + 1, type.end!)
        .trim()
    : '';
}

function hasOurType(path: Path): boolean {
  const type = declaredType(path);
  if (/^Request\[['"]features['"]\]$/.test(type)) return true;
  const name = /^(\w+)( *\| *(undefined|null))*$/.exec(type)?.[1] ?? '';
  const declaration = path.scope.getBinding(name)?.path.parent;
  if (!OUR_TYPES.test(originalName(path, name))) return false;
  if (declaration?.type === 'ImportDeclaration') return isOurModule(declaration.source.value);
  return !new RegExp(String.raw`\b(type|interface|class) ${name}\b`).test(treeOf(path).text);
}

/** It is the first parameter of a function whose second is `res`. */
function isHandlersFirst(parameter: Path | undefined): boolean {
  if (parameter?.listKey !== 'params' || parameter.key !== 0) return false;
  return /^_?(res|response)$/.test((parameter.container as t.Identifier[])[1]?.name ?? '');
}

/** Whether it is the request or `res.locals`, where the middleware puts the set. */
function isRequest(given: Path): boolean {
  const path = follow(given);
  if (isMember(path)) {
    const isAppLocals = /app$/i.test(sourceOf(child(path, 'object')));
    return /^_?req$/.test(keyOf(path) ?? '') || (keyOf(path) === 'locals' && !isAppLocals);
  }
  if (path.node.type !== 'Identifier') return false;
  const { name } = path.node;
  const declared = path.scope.getBinding(name)?.path;
  // In `jobs.map((req) => …)`, it is something else.
  const call = declared?.listKey === 'params' ? declared.parentPath!.parentPath! : undefined;
  const isItemOfList = !!call && isCall(call) && LIST_METHODS.test(calleeName(call));
  return (
    (/^_?req$/.test(name) && !isItemOfList) ||
    (/^_?(request|locals)$/.test(name) && !declared) ||
    (name === 'locals' && !!destructuredAs(path, name)) ||
    isHandlersFirst(declared) ||
    /^(express\.)?Request\b/.test(declaredType(path))
  );
}

/** This call of `createFeatures` has its config written in the code, or in a file of another name. */
function hasOtherConfig(call: Path, configName: string): boolean {
  const property = argsOf(call)
    .flatMap(entriesOf)
    .find((each) => keyOf(each) === 'config');
  if (!property?.isObjectProperty()) return false;
  const config = follow(child(property, 'value'));
  const files = sourceOf(config).match(/[\w.-]+\.(ya?ml|jsonc?)\b/g);
  return config.isObjectExpression() || (!!files && !files.includes(configName));
}

/** For `const { features } = req`, or a parameter `({ features }, res)`. */
function isOurPattern(pattern: Path): Certainty {
  if (pattern.parent.type === 'VariableDeclarator') {
    const from = child(pattern.parentPath!, 'init');
    return from.node && isRequest(from) ? 'yes' : 'maybe';
  }
  const typed = /: *(express\.)?Request\b[^}]*$|\bfeatures: *Feature(Set|s)\b/;
  return isHandlersFirst(pattern) || typed.test(sourceOf(pattern)) ? 'yes' : 'likely';
}

/** Whether it is a `FeatureSet` or a `Features`, and with `configName`, one for that config. */
export function isOurs(given: Path, configName?: string, depth = 0): Certainty {
  if (hasOurType(bare(given))) return 'yes';
  const path = follow(given);
  const sureIf = (isSure: boolean): Certainty => (isSure ? 'yes' : 'maybe');
  const inner = (part: Path): Certainty =>
    depth < 10 ? isOurs(part, configName, depth + 1) : 'maybe';

  if (isCall(path)) {
    if (ourFunction(path) === 'createFeatures')
      return sureIf(!configName || !hasOtherConfig(path, configName));
    const receiver = receiverOf(path);
    return receiver && /^(evaluate|current|on)$/.test(calleeName(path)) ? inner(receiver) : 'maybe';
  }
  if (/^(New|Array|Object)Expression$/.test(path.type)) return 'no';
  if (declaredType(path)) return sureIf(hasOurType(path));
  if (isMember(path)) return sureIf(keyOf(path) === 'features' && isRequest(child(path, 'object')));
  if (path.node.type !== 'Identifier') return 'maybe';

  const { name } = path.node;
  const [binding, property] = [path.scope.getBinding(name), destructuredAs(path, name)];
  if (binding && !binding.constant && binding.kind !== 'param') {
    // This is a `let features`, which a start-up function or a test's hook sets.
    const values = [binding.path, ...binding.constantViolations]
      .map((each) => child(each, each.isVariableDeclarator() ? 'init' : 'right'))
      .filter((each) => each.node);
    return sureIf(!property && values.length > 0 && values.every((it) => inner(it) === 'yes'));
  }
  if (property && keyOf(property) === 'features') return isOurPattern(property.parentPath!);
  if (name !== 'features') return 'maybe';
  return binding ? 'likely' : 'yes';
}

/** Like `isPure`, but `features.evaluate({ user })` passes too, since making a set reads nothing. */
export function isPureSet(given: Path): boolean {
  const path = bare(given);
  const makesSet = isCall(path) && /^(evaluate|current)$/.test(calleeName(path));
  return makesSet ? isPure(child(path, 'callee')) && hasPureArgs(path) : isPure(path);
}
