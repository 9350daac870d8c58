// Finds the uses of flags in a Nunjucks template.
import { isIgnoredAt, type Range } from '../text';
import type { Conventions, Use, Wrapper } from '../types';
import { closing, isWord, splitAt, withoutLoopNames, type Tag, type Token } from './tags';

/** Our template helpers, each with the method that it stands for. */
export const HELPERS = new Map([
  ['featureEnabled', 'has'],
  ['featureVariant', 'variant'],
  ['featureValue', 'value'],
  ['featureClasses', 'classes'],
  ['featuresScript', 'script'],
]);
const SET_METHODS = ['has', 'variant', 'value', 'explain', 'add'];
const BOUNDARIES = ['and', 'or', 'not', 'if', 'else', '(', ')', '[', ']', '{', '}', ',', ':', '='];

const UNKNOWN_OBJECT =
  "Its object is not known to be the page's flags. If it is, write featureEnabled() instead.";
const ITEM =
  'It may be a list item for enabledItems. If so, remove the item or its "feature" by hand.';
const SHADOWED =
  'The app gives that name a meaning of its own. If this is the flag, change it by hand.';

/** An expression that looks like a use, by the indexes of its first and last tokens. */
interface Match {
  first: number;
  last: number;
  /** `has`, `lacks`, `variant`, `value`, `classes`, `wrapper`, `item` and so on. */
  method: string;
  args: Token[][];
}

export interface TemplateUse extends Use, Range, Match {
  /** The tokens that `first` and `last` count in. */
  tokens: Token[];
}

/** Each variable that a template sets, with its value if it has just one. */
type Bindings = Map<string, Token[] | 'flag names' | 'unknown'>;

function bindingsOf(tags: readonly Tag[]): Bindings {
  const bindings: Bindings = new Map();
  for (const { name, tokens } of tags) {
    if (!/^(set|for|asyncEach|asyncAll|macro|call|import|from)$/.test(name)) continue;
    const separators = name === 'set' ? ['='] : /^(for|async)/.test(name) ? ['in'] : [];
    const [targets = [], value = []] = splitAt(tokens, ...separators);
    const isOverFlags = name === 'for' && value.length === 1 && isWord(value[0], 'features');
    const bound = name === 'set' ? value : isOverFlags ? 'flag names' : 'unknown';
    for (const [at, { type, value: target }] of targets.entries()) {
      const isRead = isWord(targets[at + 1], '(', '.') && !(name === 'macro' && at === 0);
      if (type !== 'symbol' || isRead || (name === 'call' && target === 'features')) continue;
      bindings.set(target, (bindings.get(target) ?? bound) === bound ? bound : 'unknown');
    }
  }
  return bindings;
}

const listItems = (tokens: readonly Token[]): Token[][] =>
  splitAt(tokens, ',').filter((item) => item.length > 0);

/** The names in an argument. One that comes from looping over the flags is no name in particular. */
function namesIn(arg: Token[], bindings: Bindings, depth = 0): (string | undefined)[] {
  const [first] = arg;
  if (arg.length === 1 && first!.type === 'string') return [first!.value];
  if (isWord(first, '[') && closing(arg, 0) === arg.length - 1)
    return listItems(arg.slice(1, -1)).flatMap((each) => namesIn(each, bindings, depth));
  const bound = arg.length === 1 && depth < 5 ? bindings.get(first!.value) : undefined;
  if (bound === 'flag names') return [];
  return Array.isArray(bound) ? namesIn(bound, bindings, depth + 1) : [undefined];
}

/** A chain such as `a.b.c` that ends at `last`, and where it starts. */
function chainTo(tokens: readonly Token[], last: number): { chain: string; first: number } {
  let first = last;
  while (isWord(tokens[first - 1], '.') && tokens[first - 2]?.type === 'symbol') first -= 2;
  return { chain: tokens.slice(first, last + 1).reduce((all, it) => all + it.value, ''), first };
}

/** The lists that are read only through `enabledItems`, so that taking an item out shows nowhere else. */
export function filteredLists(tags: readonly Tag[]): string[] {
  const [filtered, plain] = [new Set<string>(), new Set<string>()];
  for (const { tokens } of tags) {
    for (const [at, { type, value }] of tokens.entries()) {
      if (type !== 'symbol' || isWord(tokens[at + 1], ':', '=')) continue;
      const isFiltered = isWord(tokens[at + 1], '|') && isWord(tokens[at + 2], 'enabledItems');
      (isFiltered ? filtered : plain).add(value);
    }
  }
  return [...filtered].filter((name) => !plain.has(name));
}

/** Whether the key at `at` is an item's own, in a list that goes through `enabledItems`. */
function isOfFilteredItem(tokens: readonly Token[], at: number, lists: readonly string[]): boolean {
  // A name that is joined to something else is only part of one.
  if (!isWord(tokens[at + 3], ',', '}')) return false;
  const isAround = (open: number): boolean =>
    open < at && isWord(tokens[open], '(', '[', '{') && closing(tokens, open) > at;
  const list = [...tokens.keys()].filter(isAround).at(-2);
  if (list === undefined || !isWord(tokens[list], '[')) return false;
  const [pipe, filter] = tokens.slice(closing(tokens, list) + 1);
  if (isWord(pipe, '|')) return isWord(filter, 'enabledItems');
  return isWord(tokens[list - 1], '=') && isWord(tokens[list - 2], ...lists);
}

/** What looks like a use around the name at `at`. */
function matchAt(tokens: Token[], at: number, wrappers: readonly Wrapper[]): Match | undefined {
  const [{ value }, next, second, third] = tokens.slice(at, at + 4) as [Token, ...Token[]];
  const call = (first: number, open: number, method: string): Match => {
    const last = closing(tokens, open);
    return { first, last, method, args: listItems(tokens.slice(open + 1, last)) };
  };
  if (value === 'feature' && isWord(next, ':') && second?.type === 'string')
    return { first: at, last: at + 2, method: 'item', args: [[second]] };
  if (tokens[at]!.type !== 'symbol') return undefined;
  if (isWord(next, '(')) {
    const { chain, first } = chainTo(tokens, at);
    const isWrapper = wrappers.some(({ words }) => `.${chain}`.endsWith(`.${words.join('.')}`));
    if (isWrapper && !isWord(tokens[first - 1], '.', '|')) return call(first, at + 1, 'wrapper');
    if (HELPERS.has(value)) return call(at, at + 1, HELPERS.get(value)!);
  }
  if (isWord(next, '.')) {
    const isMethod = isWord(second, ...SET_METHODS) && isWord(third, '(');
    return isMethod ? call(at, at + 3, second!.value) : undefined;
  }
  const isNegated = isWord(tokens[at - 2], 'not');
  const first = at - (isNegated ? 3 : 2);
  if (!isWord(tokens[at - 1], 'in') || first < 0) return undefined;
  const standsAlone = [tokens[first - 1], next].every((it) => !it || isWord(it, ...BOUNDARIES));
  const args = [tokens.slice(first, standsAlone ? first + 1 : at)];
  return { first, last: at, method: isNegated ? 'lacks' : 'has', args };
}

export function findUses(text: string, tags: readonly Tag[], app: Conventions): TemplateUse[] {
  const [bindings, lists] = [bindingsOf(tags), filteredLists(tags)];

  function doubtAbout(tokens: Token[], at: number, { method, last }: Match): string | undefined {
    const { value } = tokens[at]!;
    if (method === 'wrapper') return undefined;
    if (method === 'item') return isOfFilteredItem(tokens, at, lists) ? undefined : ITEM;
    const isOurName = value === 'features' || HELPERS.has(value);
    if (!isOurName || isWord(tokens[at - 1], '.')) return UNKNOWN_OBJECT;
    const isIn = last === at;
    const isShadowed = app.shadowed.has(value) || (isIn && app.shadowed.has('in features'));
    return isShadowed || bindings.has(value) ? SHADOWED : undefined;
  }

  function usesAt(tokens: Token[], at: number, match: Match): TemplateUse[] {
    const { first, last, method, args } = match;
    const doubt = doubtAbout(tokens, at, match);
    const isOwnKind = method === 'add' || (method === 'item' && !!doubt);
    const kind = method === 'classes' ? 'page' : isOwnKind ? method : 'read';
    const isLikely = /(^|\.)(req|request|locals)\.features$/.test(chainTo(tokens, at).chain);
    const use = {
      ...match,
      start: tokens[first]!.start,
      end: tokens[last]!.end,
      tokens,
      doubt,
      isLikely,
    };
    // Two helpers take several names, and a wrapper may take its one name anywhere.
    const named = method === 'wrapper' && args.find((arg) => namesIn(arg, bindings).some(Boolean));
    const naming = /^(classes|script)$/.test(method) ? args : named ? [named] : args.slice(0, 1);
    return naming.flatMap((arg) =>
      namesIn(arg, bindings)
        // Something else's `has` or `in` is worth a look only when it spells out a name.
        .filter((name) => name !== undefined || !doubt)
        .map((name) => ({ ...use, offset: arg[0]!.start, name, kind })),
    );
  }

  const uses = tags.flatMap((tag) =>
    withoutLoopNames(tag).flatMap((_token, at, tokens) => {
      const match = matchAt(tokens, at, tag.name === 'macro' ? [] : app.wrappers);
      return match ? usesAt(tokens, at, match) : [];
    }),
  );
  // A wrapper such as `flags.has` also looks like a method of an unknown object.
  const wrapped = uses.filter(({ method }) => method === 'wrapper').map(({ offset }) => offset);
  return uses
    .filter(({ offset, method }) => method === 'wrapper' || !wrapped.includes(offset))
    .filter(({ offset }) => !isIgnoredAt(text, offset));
}
