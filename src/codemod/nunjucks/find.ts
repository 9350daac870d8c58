import { isIgnoredAt } from '../ignoring';
import type { Range } from '../text';
import type { Conventions, Use } from '../types';
import { closing, isWord, splitAt, withoutLoopNames, type Tag, type Token } from './tags';

const HELPERS = new Map([
  ['featureEnabled', 'has'],
  ['featureVariant', 'variant'],
  ['featureValue', 'value'],
  ['featureClasses', 'classes'],
  ['featuresScript', 'script'],
]);
export const HELPER_NAMES = [...HELPERS.keys()];
const BOUNDARIES = ['and', 'or', 'not', 'if', 'else', '(', ')', '[', ']', '{', '}', ',', ':', '='];

const UNKNOWN_OBJECT =
  "Its object is not known to be the page's flags. If it is, write featureEnabled() instead.";
const ITEM =
  'It may be a list item for enabledItems. If so, remove the item or its "feature" by hand.';
const SHADOWED =
  'The app gives that name a meaning of its own. If this is the flag, change it by hand.';

export interface TemplateUse extends Use, Range {
  /** `has`, `lacks`, `variant`, `value`, `classes` and so on. */
  method: string;
  args: Token[][];
  /** The tokens on either side. */
  before: Token[];
  after: Token[];
}

/** Each variable that the template binds: to a string, or to something else. */
function bindingsOf(tags: readonly Tag[]): Map<string, Token[] | 'flag names' | 'unknown'> {
  const bindings: ReturnType<typeof bindingsOf> = new Map();
  for (const { name, tokens } of tags) {
    if (!/^(set|for|asyncEach|asyncAll|macro|call|import|from)$/.test(name)) continue;
    const [targets = [], value = []] =
      name === 'set'
        ? splitAt(tokens, '=')
        : /^(for|async)/.test(name)
          ? splitAt(tokens, 'in')
          : [tokens];
    const isOverFlags = name === 'for' && value.length === 1 && isWord(value[0], 'features');
    const bound = name === 'set' ? value : isOverFlags ? 'flag names' : 'unknown';
    for (const [at, { type, value: target }] of targets.entries()) {
      const isRead = isWord(targets[at + 1], '(', '.') && !(name === 'macro' && at === 0);
      if (type !== 'symbol' || isRead || (name === 'call' && target === 'features')) continue;
      bindings.set(
        target,
        bindings.has(target) && bindings.get(target) !== bound ? 'unknown' : bound,
      );
    }
  }
  return bindings;
}

/** The names of a chain such as `a.b.c` that ends at `last`, and where it starts. */
function chainTo(tokens: readonly Token[], last: number): { words: string[]; first: number } {
  let first = last;
  while (isWord(tokens[first - 1], '.') && tokens[first - 2]?.type === 'symbol') first -= 2;
  const words = tokens.slice(first, last + 1).filter(({ type }) => type === 'symbol');
  return { words: words.map(({ value }) => value), first };
}

/** Not those that are also read as they are, where taking an item out would show. */
export function filteredLists(tags: readonly Tag[]): string[] {
  const reads = tags.flatMap(({ tokens }) =>
    tokens.map(({ type, value }, at) => ({
      name: type === 'symbol' && !isWord(tokens[at + 1], ':', '=') ? value : undefined,
      isFiltered: isWord(tokens[at + 1], '|') && isWord(tokens[at + 2], 'enabledItems'),
    })),
  );
  const isOnlyFiltered = (name: string): boolean =>
    reads.every((each) => each.name !== name || each.isFiltered);
  return reads.flatMap(({ name, isFiltered }) =>
    name && isFiltered && isOnlyFiltered(name) ? name : [],
  );
}

/** Whether the key at `at` is an item's own, in a list that goes through `enabledItems`. */
function isOfFilteredItem(tokens: readonly Token[], at: number, lists: readonly string[]): boolean {
  // A name that is joined to something else is only part of one.
  if (!isWord(tokens[at + 3], ',', '}')) return false;
  const list = [...tokens.keys()]
    .filter(
      (open) => open < at && isWord(tokens[open], '(', '[', '{') && closing(tokens, open) > at,
    )
    .at(-2);
  if (list === undefined || !isWord(tokens[list], '[')) return false;
  const [pipe, filter] = tokens.slice(closing(tokens, list) + 1);
  if (isWord(pipe, '|')) return isWord(filter, 'enabledItems');
  return isWord(tokens[list - 1], '=') && isWord(tokens[list - 2], ...lists);
}

export function findUses(
  text: string,
  tags: readonly Tag[],
  conventions: Conventions,
): TemplateUse[] {
  const bindings = bindingsOf(tags);
  const lists = filteredLists(tags);
  const uses: TemplateUse[] = [];

  /** The names in an argument. One that comes from looping over the flags is no name in particular. */
  function namesIn(arg: Token[], depth = 0): (string | undefined)[] {
    const [first] = arg;
    if (arg.length === 1 && first!.type === 'string') return [first!.value];
    if (isWord(first, '[') && closing(arg, 0) === arg.length - 1) {
      return splitAt(arg.slice(1, -1), ',')
        .filter((each) => each.length > 0)
        .flatMap((each) => namesIn(each, depth));
    }
    const bound = arg.length === 1 && depth < 5 ? bindings.get(first!.value) : undefined;
    return bound === 'flag names'
      ? []
      : Array.isArray(bound)
        ? namesIn(bound, depth + 1)
        : [undefined];
  }

  function doubtAbout(token: Token, isIn: boolean): string | undefined {
    const { value } = token;
    if (value === 'feature') return ITEM;
    if (value !== 'features' && !HELPERS.has(value)) return UNKNOWN_OBJECT;
    const isShadowed =
      bindings.has(value) ||
      conventions.shadows.has(value) ||
      (isIn && conventions.shadows.has('in features'));
    return isShadowed ? SHADOWED : undefined;
  }

  for (const tag of tags) {
    const tokens = withoutLoopNames(tag);
    tokens.forEach((token, index) => {
      const { words, first: chainStart } = chainTo(tokens, index);
      const isWrapper =
        token.type === 'symbol' &&
        isWord(tokens[index + 1], '(') &&
        !isWord(tokens[chainStart - 1], '.', '|') &&
        tag.name !== 'macro' &&
        conventions.wrappers.some(
          (each) => words.slice(-each.words.length).join() === each.words.join(),
        );
      const isProperty = isWord(tokens[index - 1], '.');
      const add = (
        first: number,
        last: number,
        method: string,
        args: Token[][],
        named = args[0] ?? [],
      ): void => {
        const isSure = isWrapper || (method === 'item' && isOfFilteredItem(tokens, index, lists));
        const isOwnKind = method === 'add' || (method === 'item' && !isSure);
        const kind = method === 'classes' ? 'page' : isOwnKind ? method : 'read';
        const guessed = /(^|\.)(req|request|locals)\.features$/.test(words.join('.'));
        const doubt = isSure
          ? undefined
          : isProperty
            ? UNKNOWN_OBJECT
            : doubtAbout(token, last === index);
        const [start, end] = [tokens[first]!.start, tokens[last]!.end];
        const where = {
          offset: named[0]?.start ?? start,
          start,
          end,
          before: tokens.slice(0, first),
          after: tokens.slice(last + 1),
        };
        // Something else's `has` or `in` is worth a look only when it spells out a name.
        const names = namesIn(named).filter((name) => name !== undefined || !doubt);
        for (const name of names) uses.push({ ...where, name, kind, doubt, guessed, method, args });
      };
      const call = (open: number, method: string): void => {
        const last = closing(tokens, open);
        const args = splitAt(tokens.slice(open + 1, last), ',').filter((arg) => arg.length > 0);
        const naming = method === 'classes' || method === 'script' ? args : args.slice(0, 1);
        for (const arg of naming) add(index, last, method, args, arg);
      };
      const [next, second, third] = tokens.slice(index + 1, index + 4);

      if (isWrapper) {
        const last = closing(tokens, index + 1);
        const args = splitAt(tokens.slice(index + 2, last), ',');
        add(
          chainStart,
          last,
          'wrapper',
          args,
          args.find((arg) => namesIn(arg).some(Boolean)) ?? args[0],
        );
      } else if (token.type === 'symbol' && HELPERS.has(token.value) && isWord(next, '(')) {
        call(index + 1, HELPERS.get(token.value)!);
      } else if (token.value === 'feature' && isWord(next, ':') && second?.type === 'string') {
        add(index, index + 2, 'item', [[second]]);
      } else if (token.type === 'symbol' && isWord(next, '.')) {
        if (isWord(third, '(') && isWord(second, 'has', 'variant', 'value', 'explain', 'add'))
          call(index + 3, second!.value);
      } else if (token.type === 'symbol' && isWord(tokens[index - 1], 'in')) {
        const isNegated = isWord(tokens[index - 2], 'not');
        const at = index - (isNegated ? 3 : 2);
        const standsAlone = [tokens[at - 1], next].every(
          (each) => !each || isWord(each, ...BOUNDARIES),
        );
        if (at >= 0)
          add(at, index, isNegated ? 'lacks' : 'has', [
            standsAlone ? [tokens[at]!] : tokens.slice(at, index),
          ]);
      }
    });
  }
  const wrapped = new Set(
    uses.filter(({ method }) => method === 'wrapper').map(({ offset }) => offset),
  );
  return uses.filter(
    ({ offset, method }) =>
      !isIgnoredAt(text, offset) && (method === 'wrapper' || !wrapped.has(offset)),
  );
}
