// Finds the uses of flags in a script.
import { isIgnoredAt } from '../text';
import { apparentUses } from '../text-search';
import type { Conventions, Use, Wrapper } from '../types';
import { follow, namesIn, ourExport } from './follow';
import { answersIn, FORCES } from './forcing';
import { calleeName, isOurs, ourFunction, READS, type Certainty } from './origin';
import { isRouteCall } from './routes';
import { isPageLocal } from './surroundings';
import { argsOf, bare, child, children, holderOf, isCall, isWithin, keyOf } from './tree';
import { receiverOf, sourceOf, treeOf, type Path, type Tree } from './tree';
import { isWrappersParameter, seemsToReadFlags, wrapperOf } from './wrappers';

const UNKNOWN_OBJECT = `Its object is not known to be this config's flags. If it is, give that the type FeatureSet or Features, or name the call as a wrapper.`;
const UNKNOWN_FUNCTION = `Its function is not known to come from express-features. If it does, import it from there.`;
const NAMESAKE = `Its function has a wrapper's name, but is not seen to read a flag. If it does, change this by hand.`;

export interface ScriptUse extends Use {
  /** `has`, `requireFeature`, `gate`, `wrapper` and so on. */
  method: string;
  /** The call, or for an `item` its property. */
  path: Path;
  wrapper?: Wrapper;
}

type Name = Pick<Use, 'offset' | 'name' | 'constant'>;

/** A variable that runs over the flags that are on names no flag in particular. */
function isLoopOverFlags({ node, scope }: Path): boolean {
  const declared = node.type === 'Identifier' ? scope.getBinding(node.name)?.path : undefined;
  const loop = declared?.parentPath?.parentPath;
  return loop?.type === 'ForOfStatement' && isOurs(child(loop, 'right')) === 'yes';
}

/** Each name that an argument stands for: where it is written, and which constant holds it. */
function namesAt(argument: Path | undefined, wrappers: readonly Wrapper[] = []): Name[] {
  if (!argument?.node || isLoopOverFlags(argument)) return [];
  const written = bare(argument);
  if (isWrappersParameter(written, wrappers)) return [];
  if (written.type === 'ArrayExpression')
    return children(written, 'elements').flatMap((each) => namesAt(each));
  const value = follow(argument);
  const key = value !== written && value.isStringLiteral() && keyOf(holderOf(value));
  const constant = key ? { path: treeOf(value).path, key } : undefined;
  return namesIn(value).map((name) => ({ offset: argument.node.start!, name, constant }));
}

/** The flags in the answers that are given to `withFeatures` or `forceFeatures`. */
function forcedNames(answers: Path): Name[] {
  return answersIn(answers).flatMap((answer) => {
    const offset = (isWithin(answer, answers) ? answer : answers).node.start!;
    const key = keyOf(answer);
    const names = key ? [{ name: key }] : namesAt(child(answer, 'key'));
    return names.filter(({ name }) => name).map((each) => ({ ...each, offset }));
  });
}

/** A module that waits for the store is taken for a script, or for start-up code that means this. */
const runsAtLoad = (call: Path): boolean =>
  !call.findParent((each) => each.isFunction() || each.isClassProperty({ static: false })) &&
  !/\bawait [^;\n]*\.ready\(\)/.test(treeOf(call).text);

function usesInCall(path: Path, { wrappers, configName, shadowed }: Conventions): ScriptUse[] {
  const method = calleeName(path);
  const args = argsOf(path);
  const first = (): Name[] => namesAt(args[0], wrappers);
  const uses = (names: Name[], kind: Use['kind'], more?: Partial<ScriptUse>): ScriptUse[] =>
    names.map((each) => ({ ...each, kind, method, path, ...more }));
  // Of all the calls that only may be ours, those that spell out a name are worth a look.
  const known = (): Name[] => first().filter(({ name }) => name !== undefined);

  // Following a name parses other files, and a guard under another name stands in a route.
  const mayBeGuard =
    method === 'requireFeature' || (path.listKey === 'arguments' && isRouteCall(path.parentPath!));
  if (mayBeGuard && ourFunction(path) === 'requireFeature')
    return uses(first(), 'read', { method: 'requireFeature' });
  const wrapper = wrapperOf(path, wrappers);
  if (wrapper) {
    const named = args.find((each) => namesIn(each).some(Boolean)) ?? args[0];
    const more = seemsToReadFlags(follow(child(path, 'callee')))
      ? { isReadAtLoad: runsAtLoad(path) }
      : { doubt: NAMESAKE, isLikely: true };
    return uses(namesAt(named, wrappers), 'read', { method: 'wrapper', wrapper, ...more });
  }
  if (method === 'requireFeature') return uses(known(), 'read', { doubt: UNKNOWN_FUNCTION });
  if (method === 'createPreviewLink') return uses(namesAt(args[1], wrappers), 'mention');
  if (method === 'featureCombinations') return uses(first(), 'mention');
  if (FORCES.test(method)) return args[1] ? uses(forcedNames(args[1]), 'mention') : [];

  // Only the browser's module exports these.
  if (READS.test(method) && READS.test(ourExport(follow(child(path, 'callee'))) ?? ''))
    return uses(first(), 'read', { isInBrowser: true });

  const isKeyed = method === 'keyed' && path.parent.type === 'Decorator';
  if (!isKeyed && !/^(has|variant|value|explain|add|gate|set|reset)$/.test(method)) return [];
  const receiver = receiverOf(path);
  const isUnknown =
    !receiver || (shadowed.has('features') && /locals\.features$/.test(sourceOf(receiver)));
  const certainty: Certainty = isUnknown ? 'maybe' : isOurs(receiver, configName);
  if (method === 'set' || method === 'reset') {
    const doubt = 'It changes the flag. Remove it by hand.';
    return certainty === 'yes' ? uses(known(), 'mention', { doubt }) : [];
  }
  const doubts =
    certainty === 'yes' ? {} : { doubt: UNKNOWN_OBJECT, isLikely: certainty === 'likely' };
  // With no name, `keyed` takes that of its method.
  if (isKeyed && (!args[0] || sourceOf(args[0]) === 'undefined')) {
    const name = keyOf(path.parentPath!.parentPath!);
    return uses([{ offset: path.node.start!, name }], 'read', doubts);
  }
  if (certainty === 'no') return [];
  const set = certainty === 'yes' && READS.test(method) && follow(receiver!);
  const more = { ...doubts, isReadAtLoad: set && isCall(set) && runsAtLoad(set) };
  return uses(certainty === 'maybe' ? known() : first(), method === 'add' ? 'add' : 'read', more);
}

/** For an item's property, what the list that holds the item is called. */
function listNameOf(property: Path): string | undefined {
  const list = property.parentPath!.parentPath!;
  if (list.type !== 'ArrayExpression') return undefined;
  const holder = holderOf(list);
  // Any object may have `items`. Only a template's local is known to get there by that name.
  return holder.isObjectProperty() && !isPageLocal(holder) ? undefined : keyOf(holder);
}

function usesAt(path: Path, conventions: Conventions): ScriptUse[] {
  if (isCall(path)) return usesInCall(path, conventions);
  // A template may be written in a string.
  if (path.type === 'StringLiteral' || path.type === 'TemplateElement')
    return apparentUses(sourceOf(path), path.node.start!).map((it) => ({
      ...it,
      method: 'text',
      path,
    }));
  const isProperty = path.type === 'ObjectProperty' && path.parent.type === 'ObjectExpression';
  if (!isProperty || keyOf(path) !== 'feature') return [];
  return namesAt(child(path, 'value'))
    .filter(({ name }) => name !== undefined)
    .map((each) => ({ ...each, kind: 'item', method: 'item', path, list: listNameOf(path) }));
}

export const findUses = ({ paths, text }: Tree, conventions: Conventions): ScriptUse[] =>
  paths
    .flatMap((path) => usesAt(path, conventions))
    .filter((use) => !isIgnoredAt(text, use.offset));
