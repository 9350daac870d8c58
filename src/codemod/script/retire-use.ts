// Chooses the rewrite for one use of the flag.
import { placeholder } from '../placeholder';
import type { Retirement } from '../types';
import type { ScriptUse } from './find';
import { entriesOf, follow, namesIn } from './follow';
import { FORCES, retireCombinations, retireForced } from './forcing';
import { retireGate, retireKeyed } from './gates';
import { retireGuard } from './guards';
import { isPureSet } from './origin';
import { removing, removingName, replacing, type Outcome, type Rewrite } from './rewrite';
import { isRouteCall } from './routes';
import { keeping } from './simplify';
import { argsOf, child, hasPureArgs, isMember, isPure, keyOf, receiverOf, sourceOf } from './tree';
import type { Path } from './tree';

const SIDE_EFFECTS = 'its object or an argument is a call, which may have side effects';
const OUT_OF_SIGHT = 'its options or its function are out of sight, or it has other decorators';
const ADD_HINT =
  'The test given to add() is gone, so the feature is now on for everyone. Check that this is what you want.';

export function retireUse(use: ScriptUse, flag: Retirement): Outcome {
  const { path, method, list } = use;
  if (method === 'requireFeature') return retireGuard(path, flag);
  if (method === 'gate') return retireGate(path, flag) ?? OUT_OF_SIGHT;
  if (method === 'keyed') return retireKeyed(path, flag) ?? OUT_OF_SIGHT;
  if (method === 'wrapper') return retireWrapper(use, flag);
  if (FORCES.test(method)) return retireForced(path, flag);
  if (method === 'featureCombinations') return retireCombinations(path, flag);
  if (method === 'item') {
    if (!flag.itemLists.has(list))
      return 'its list is not known to be read only through enabledItems';
    return retireItem(path, flag) ?? 'the item holds a call or a rule';
  }
  const retireRead = READS[method];
  if (!retireRead)
    return 'the call is about the flag itself, and has no result to put in its place';
  if (!use.isInBrowser && !isPureSet(receiverOf(path)!)) return SIDE_EFFECTS;
  return (
    retireRead(path, flag) ??
    'its result goes into a variable or a switch, or an argument is a call'
  );
}

function retireWrapper({ path, wrapper }: ScriptUse, { on }: Retirement): Outcome {
  const [parent, callee] = [path.parentPath!, child(path, 'callee')];
  if (!isPure(callee) || !hasPureArgs(path)) return SIDE_EFFECTS;
  const mayBeName = (arg: Path): boolean[] =>
    namesIn(arg).map((name) => !!name || /(name|flag|feature|key)$/i.test(sourceOf(arg)));
  if (argsOf(path).flatMap(mayBeName).filter(Boolean).length > 1)
    return 'the wrapper may be given more than one name';
  if (parent.type === 'AwaitExpression') return replacing(parent, placeholder(on));
  if (wrapper!.isAsync) return "the wrapper's promise is not awaited here";
  if ((parent.type === 'ReturnStatement' || path.key === 'body') && !follow(callee).isFunction())
    return "its result is returned, and may be a promise, since the wrapper's code is out of sight";
  const isObject = isMember(parent) || path.key === 'callee' || isRouteCall(parent);
  return isObject ? 'its result is not used as true or false' : replacing(path, placeholder(on));
}

type RetireRead = (call: Path, flag: Retirement) => Rewrite | undefined;

const READS: Record<string, RetireRead | undefined> = {
  has: (call, { on }) => replacing(call, placeholder(on)),

  add(call, { on }) {
    if (call.parent.type !== 'ExpressionStatement' || !hasPureArgs(call)) return undefined;
    return removing(call.parentPath!, on && argsOf(call)[1] ? ADD_HINT : undefined);
  },

  value(call, { variant }) {
    const [, fallback] = argsOf(call);
    if (variant === undefined) return undefined;
    if (variant?.value === undefined)
      return fallback ? keeping(call, fallback) : replacing(call, 'undefined');
    const json = JSON.stringify(variant.value);
    return hasPureArgs(call) && !json.includes('"__proto__"') ? replacing(call, json) : undefined;
  },

  variant(call, { variant }) {
    if (variant === undefined) return undefined;
    const [parent, node] = [call.parentPath!, call.parent];
    const name = variant ? JSON.stringify(variant.name) : 'undefined';
    if (node.type === 'BinaryExpression' && /^[=!]==?$/.test(node.operator)) {
      const other = call.key === 'left' ? node.right : node.left;
      if (other.type !== 'StringLiteral') return undefined;
      const isEqual = other.value === variant?.name;
      return replacing(parent, placeholder(isEqual === node.operator.startsWith('=')));
    }
    if (node.type === 'LogicalExpression' && node.operator !== '&&' && call.key === 'left')
      return variant ? replacing(parent, name) : keeping(parent, child(parent, 'right'));
    // Narrowed to one literal, a variable or a switch would no longer type-check against the others.
    if (call.key === 'init' || call.key === 'discriminant') return undefined;
    return !variant && call.key === 'object' ? undefined : replacing(call, name);
  },
};

/** For the `feature` of an item such as `{ label, feature }`, in a list for `enabledItems`. */
function retireItem(property: Path, { name, on }: Retirement): Rewrite | undefined {
  const [item, value] = [property.parentPath!, child(property, 'value')];
  const isRule = entriesOf(item).some((each) => keyOf(each) === 'filter');
  if (isRule) return undefined;
  if (!on) return isPure(item) ? removing(item) : undefined;
  return namesIn(value).length === 1 ? removing(property) : removingName(value, name);
}
