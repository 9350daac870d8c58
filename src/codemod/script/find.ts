import type * as t from '@babel/types';
import type { Use } from '../types';
import { apparentUses } from '../unparsed';
import { follow, namesIn, type Found } from './constants';
import {
  bare,
  child,
  children,
  isCall,
  isMember,
  isWithin,
  keyOf,
  sourceOf,
  type Path,
  type Tree,
} from './tree';

const SET_METHODS = ['has', 'variant', 'value', 'explain', 'add'];
const REQUEST = /^_?(req|request|locals)$/;

export interface ScriptUse extends Use {
  /** `has`, `requireFeature`, `gate` and so on. */
  method: string;
  /** The call, or for an `item` its property. */
  path: Path;
}

type Certainty = 'yes' | 'guessed' | 'maybe' | 'no';

/** What a function is called where it comes from, whatever this file calls it. */
export function calleeName(call: Path): string | undefined {
  const callee = bare(child(call, 'callee'));
  if (callee.node.type !== 'Identifier') return keyOf(callee);
  const binding = callee.scope.getBinding(callee.node.name);
  const declared = binding?.path.node;
  if (declared?.type === 'ImportSpecifier') return (declared.imported as t.Identifier).name;
  if (declared?.type === 'FunctionDeclaration') return undefined;
  return destructuredKey(callee) ?? callee.node.name;
}

function destructuredKey(identifier: Path): string | undefined {
  const binding = identifier.scope.getBinding((identifier.node as t.Identifier).name);
  const pattern =
    binding?.path.type === 'VariableDeclarator' ? child(binding.path, 'id') : binding?.path;
  const properties = pattern?.type === 'ObjectPattern' ? children(pattern, 'properties') : [];
  const property = properties.find(
    ({ node }) => (node as t.ObjectProperty).value === binding!.identifier,
  );
  return property && keyOf(property);
}

function isRequest(given: Found): boolean {
  const { path } = follow(given);
  if (path.node.type !== 'Identifier') return isMember(path) && REQUEST.test(keyOf(path) ?? '');
  const declared = path.scope.getBinding(path.node.name)?.path;
  const isHandlersFirst =
    declared?.listKey === 'params' &&
    declared.key === 0 &&
    /^_?(res|response)$/.test((declared.container as t.Identifier[])[1]?.name ?? '');
  return isHandlersFirst || REQUEST.test(path.node.name);
}

/** Whether a `FeatureSet` or a `Features` is what a method is called on. */
function isOurs(given: Found): Certainty {
  const { tree, path } = follow(given);
  if (isCall(path)) {
    const name = calleeName(path);
    if (name === 'createFeatures') return 'yes';
    if (name === 'evaluate' && isMember(child(path, 'callee')))
      return isOurs({ tree, path: child(path, 'callee.object') });
  }
  if (/^(New|Array|Object)Expression$/.test(path.type)) return 'no';
  if (isMember(path) && keyOf(path) === 'features') {
    const owner = child(path, 'object');
    return isRequest({ tree, path: owner }) ? 'yes' : 'maybe';
  }
  if (path.node.type === 'Identifier') {
    const binding = path.scope.getBinding(path.node.name);
    const type = binding?.identifier.typeAnnotation;
    const typed = type && tree.text.slice(type.start!, type.end!);
    if (typed) return /\b(FeatureSet|Features)\b|['"]features['"]/.test(typed) ? 'yes' : 'maybe';
    const init =
      binding?.path.type === 'VariableDeclarator' ? child(binding.path, 'init') : undefined;
    if (destructuredKey(path) === 'features')
      return !init?.node || isRequest({ tree, path: init }) ? 'yes' : 'maybe';
    if (path.node.name === 'features') return binding?.kind === 'param' ? 'guessed' : 'yes';
  }
  return 'maybe';
}

/** A variable that runs over the flags that are on names no flag in particular. */
function isLoopOverFlags({ tree, path }: Found): boolean {
  const declared =
    path.node.type === 'Identifier' ? path.scope.getBinding(path.node.name)?.path : undefined;
  const loop = declared?.parentPath?.parentPath;
  return loop?.type === 'ForOfStatement' && isOurs({ tree, path: child(loop, 'right') }) === 'yes';
}

/** For an item's property, what the list that holds the item is called. */
function listNameOf(property: Path): string | undefined {
  let list = property.parentPath!.parentPath!;
  if (list.type !== 'ArrayExpression') return undefined;
  while (bare(list.parentPath!) === bare(list)) list = list.parentPath!;
  const holder = list.parentPath!;
  return keyOf(holder.type === 'AssignmentExpression' ? child(holder, 'left') : holder);
}

export function findUses(tree: Tree): ScriptUse[] {
  const uses: ScriptUse[] = [];
  function add(
    path: Path,
    method: string,
    kind: Use['kind'],
    named: Path | undefined,
    certainty: Certainty = 'yes',
  ): void {
    if (!named || certainty === 'no' || isLoopOverFlags({ tree, path: named })) return;
    for (const name of namesIn({ tree, path: named })) {
      const doubtful = certainty === 'maybe';
      // Of all the `.has(x)` on unknown objects, only those that spell out a name are worth a look.
      if (name !== undefined || (!doubtful && kind !== 'item'))
        uses.push({
          offset: named.node.start!,
          name,
          kind,
          doubtful,
          guessed: certainty === 'guessed',
          list: kind === 'item' ? listNameOf(path) : undefined,
          method,
          path,
        });
    }
  }
  const mention = (path: Path, name = keyOf(path)): unknown =>
    uses.push({ offset: path.node.start!, name, kind: 'mention', method: 'mention', path });

  for (const path of tree.paths) {
    if (
      path.type === 'ObjectProperty' &&
      path.parent.type === 'ObjectExpression' &&
      keyOf(path) === 'feature'
    ) {
      add(path, 'item', 'item', child(path, 'value'));
    }
    if (path.type === 'StringLiteral' || path.type === 'TemplateElement') {
      // A template written in a string.
      for (const use of apparentUses(sourceOf(tree, path), path.node.start!))
        uses.push({ ...use, method: 'text', path });
    }
    if (!isCall(path)) continue;
    const method = calleeName(path) ?? '';
    const [first, second] = children(path, 'arguments');
    const callee = bare(child(path, 'callee'));
    const receiver = (): Certainty =>
      isMember(callee) ? isOurs({ tree, path: child(callee, 'object') }) : 'maybe';

    if (method === 'requireFeature') add(path, method, 'read', first);
    else if (method === 'createPreviewLink') add(path, method, 'mention', second);
    else if (method === 'featureCombinations') add(path, method, 'mention', first);
    else if (method === 'withFeatures' && second) {
      const answers = follow({ tree, path: second }).path;
      const properties = answers.type === 'ObjectExpression' ? children(answers, 'properties') : [];
      for (const property of properties)
        if (keyOf(property))
          mention(isWithin(property, second) ? property : second, keyOf(property));
    } else if (SET_METHODS.includes(method))
      add(path, method, method === 'add' ? 'add' : 'read', first, receiver());
    else if (method === 'set' || method === 'reset')
      add(path, method, 'mention', receiver() === 'yes' ? first : undefined, 'maybe');
    else if (method === 'gate') add(path, method, 'read', first, receiver());
    else if (method === 'keyed' && path.parent.type === 'Decorator') {
      if (first && sourceOf(tree, first) !== 'undefined') add(path, method, 'read', first);
      else
        uses.push({
          offset: path.node.start!,
          name: keyOf(path.parentPath!.parentPath!),
          kind: 'read',
          method,
          path,
        });
    }
  }
  return uses;
}
