import { isIgnoredAt } from '../ignoring';
import { apparentUses } from '../text-search';
import type { Constant, Conventions, Use, Wrapper } from '../types';
import { follow, namesIn, type Found } from './constants';
import { answersIn, FORCES } from './forcing';
import { calleeName, isOurs, ourFunction, type Certainty } from './origin';
import { isRouteCall } from './routes';
import { keyOfConstant } from './spent';
import { viewGiven } from './surroundings';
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
import { isWrappersParameter, nameArgument, wrapperOf } from './wrappers';

const SET_METHODS = ['has', 'variant', 'value', 'explain', 'add'];

const UNKNOWN_OBJECT = `Its object is not known to be this config's flags. If it is, give that the type FeatureSet or Features, or name the call as a wrapper.`;
const UNKNOWN_FUNCTION = `Its function is not known to come from express-features. If it does, import it from there.`;

export interface ScriptUse extends Use {
  /** `has`, `requireFeature`, `gate`, `wrapper` and so on. */
  method: string;
  /** The call, or for an `item` its property. */
  path: Path;
  wrapper?: Wrapper;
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
  // Any object may have `items`. Only a template's local is known to get there by that name.
  if (holder.isObjectProperty() && viewGiven(holder) === undefined) return undefined;
  return keyOf(holder.type === 'AssignmentExpression' ? child(holder, 'left') : holder);
}

/** Each string that an argument stands for: where it is written, and by which constant it came. */
function* stringsOf(tree: Tree, named: Path): Generator<Pick<Use, 'offset' | 'name' | 'constant'>> {
  const list = bare(named);
  for (const path of list.isArrayExpression() ? children(list, 'elements') : [named]) {
    if (!path.node) continue;
    const found = follow({ tree, path });
    const key =
      found.path !== bare(path) && found.path.isStringLiteral() && keyOfConstant(found.path);
    const constant: Constant | undefined = key ? { path: found.tree.path, key } : undefined;
    for (const name of namesIn(found)) yield { offset: path.node.start!, name, constant };
  }
}

export function findUses(tree: Tree, { wrappers, configName, shadows }: Conventions): ScriptUse[] {
  const uses: ScriptUse[] = [];
  function add(
    path: Path,
    method: string,
    kind: Use['kind'],
    named: Path | undefined,
    certainty: Certainty = 'yes',
    more: Partial<ScriptUse> = {},
  ): void {
    if (!named || certainty === 'no' || isLoopOverFlags({ tree, path: named })) return;
    if (isWrappersParameter(bare(named), wrappers)) return;
    const unknown = method === 'requireFeature' ? UNKNOWN_FUNCTION : UNKNOWN_OBJECT;
    const doubt = certainty === 'yes' ? undefined : unknown;
    const list = kind === 'item' ? listNameOf(path) : undefined;
    for (const string of stringsOf(tree, named)) {
      // Of all the `.has(x)` on unknown objects, only those that spell out a name are worth a look.
      if (string.name === undefined && (certainty === 'maybe' || kind === 'item')) continue;
      uses.push({
        ...string,
        kind,
        doubt,
        guessed: certainty === 'guessed',
        list,
        method,
        path,
        ...more,
      });
    }
  }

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
    // Following a name parses other files, and a guard under another name stands in a route.
    const mayBeGuard =
      method === 'requireFeature' ||
      (path.listKey === 'arguments' && isRouteCall(path.parentPath!));
    const ours = mayBeGuard ? ourFunction(tree, path) : undefined;
    const wrapper = wrapperOf(tree, path, wrappers);
    const [first, second] = children(path, 'arguments');
    const callee = bare(child(path, 'callee'));
    const receiver = (): Certainty => {
      const object = isMember(callee) && child(callee, 'object');
      if (!object || (shadows.has('features') && /locals\.features$/.test(sourceOf(tree, object))))
        return 'maybe';
      return isOurs({ tree, path: object }, configName);
    };

    if (ours === 'requireFeature') add(path, ours, 'read', first);
    else if (wrapper) add(path, 'wrapper', 'read', nameArgument(tree, path), 'yes', { wrapper });
    else if (method === 'requireFeature') add(path, method, 'read', first, 'maybe');
    else if (method === 'createPreviewLink') add(path, method, 'mention', second);
    else if (method === 'featureCombinations') add(path, method, 'mention', first);
    else if (FORCES.test(method) && second) {
      for (const answer of answersIn({ tree, path: second })) {
        const isHere = answer.tree === tree && isWithin(answer.path, second);
        const offset = (isHere ? answer.path : second).node.start!;
        const key = keyOf(answer.path);
        const named = key ? [{ name: key }] : stringsOf(answer.tree, child(answer.path, 'key'));
        for (const each of named)
          if (each.name) uses.push({ ...each, offset, kind: 'mention', method, path });
      }
    } else if (SET_METHODS.includes(method))
      add(path, method, method === 'add' ? 'add' : 'read', first, receiver());
    else if (method === 'set' || method === 'reset')
      add(path, method, 'mention', receiver() === 'yes' ? first : undefined, 'maybe', {
        doubt: 'It changes the flag. Remove it by hand.',
      });
    else if (method === 'gate') add(path, method, 'read', first, receiver());
    else if (method === 'keyed' && path.parent.type === 'Decorator') {
      if (first && sourceOf(tree, first) !== 'undefined')
        add(path, method, 'read', first, receiver());
      else
        uses.push({
          offset: path.node.start!,
          name: keyOf(path.parentPath!.parentPath!),
          kind: 'read',
          doubt: receiver() === 'yes' ? undefined : UNKNOWN_OBJECT,
          method,
          path,
        });
    }
  }
  return uses.filter(({ offset }) => !isIgnoredAt(tree.text, offset));
}
