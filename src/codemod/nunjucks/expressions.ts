import type { Edit } from '../text';
import { mark, markValue } from '../marks';
import type { TemplateUse } from './find';
import { closing, isCallAt, isPure, isWord, spanOf, splitAt, type Token } from './tags';

export interface Source {
  text: string;
  /** Its certain uses of flags. */
  uses: readonly TemplateUse[];
}

/** A name or a string, which needs no brackets. */
const ONE_VALUE = /^([a-z_]\w*|'[^']*'|"[^"]*")$/i;

export const markIn = (tokens: readonly Token[] | undefined): boolean | undefined =>
  tokens?.length === 1 && tokens[0]!.type === 'symbol' ? markValue(tokens[0]!.value) : undefined;

const firstOf = <T>(
  items: readonly T[],
  find: (item: T, index: number) => Edit | undefined,
): Edit | undefined => items.map(find).find(Boolean);

/** Reading another flag is a call, but one that can be left out. */
function withoutReads(tokens: readonly Token[], { uses }: Source): Token[] {
  const reads = uses.filter(({ kind, args }) => kind === 'read' && args.every(isPure));
  return tokens.filter(({ start }) => !reads.some((use) => use.start <= start && start < use.end));
}

/** One simplification around a mark. With `isTest`, only the expression's truth matters. */
export function simplify(
  source: Source,
  tokens: readonly Token[],
  isTest: boolean,
): Edit | undefined {
  if (tokens.length === 0) return undefined;
  const slots = splitAt(tokens, ',', ':', '=');
  if (slots.length > 1) return firstOf(slots, (slot) => simplify(source, slot, false));

  const [body, ...rest] = splitAt(tokens, 'if', 'else');
  if (rest.length > 0) {
    const [test, otherwise] = rest;
    const holds = rest.length <= 2 ? markIn(test) : undefined;
    const kept = holds ? body : otherwise;
    if (holds !== undefined)
      return {
        ...spanOf(tokens),
        text: kept ? source.text.slice(spanOf(kept).start, spanOf(kept).end) : "''",
      };
    return firstOf([body!, ...rest], (part, index) =>
      simplify(source, part, index === 1 || isTest),
    );
  }
  return logic(source, tokens, 'or', isTest) ?? operand(source, tokens, isTest);
}

function logic(
  source: Source,
  tokens: readonly Token[],
  operator: 'or' | 'and',
  isTest: boolean,
): Edit | undefined {
  const parts = splitAt(tokens, operator);
  if (parts.length === 1)
    return operator === 'or' ? logic(source, tokens, 'and', isTest) : undefined;
  return firstOf(parts, (part, index) => {
    const value = markIn(part);
    const [previous, next] = [parts[index - 1], parts[index + 1]];
    // A false part of an `or` is never its result, and a true part of an `and` only when last.
    if (value === undefined) return simplify(source, part, isTest);
    const decides = value === (operator === 'or');
    if (next)
      return decides
        ? { start: spanOf(part).end, end: spanOf(tokens).end }
        : { start: spanOf(part).start, end: spanOf(next).start };
    const { start, end } = spanOf(previous!);
    const isBoolean = source.uses.some(
      (use) => use.method === 'has' && use.start === start && use.end === end,
    );
    if (!isTest && !isBoolean) return undefined;
    if (!decides) return { start: end, end: spanOf(part).end };
    return isPure(withoutReads(previous!, source)) ? { start, end: spanOf(part).start } : undefined;
  });
}

function operand(source: Source, tokens: readonly Token[], isTest: boolean): Edit | undefined {
  if (splitAt(tokens, 'or', 'and').length > 1) return undefined;
  if (isWord(tokens[0], 'not')) {
    const value = markIn(tokens.slice(1));
    return value === undefined
      ? operand(source, tokens.slice(1), true)
      : { ...spanOf(tokens), text: mark(!value) };
  }
  for (let open = 0; open < tokens.length; open++) {
    if (!tokens[open]!.type.startsWith('left-')) continue;
    const close = closing(tokens, open);
    const inside = tokens.slice(open + 1, close);
    const isGroup = isWord(tokens[open], '(') && !isCallAt(tokens, open);
    const { start, end } = spanOf(tokens.slice(open, close + 1));
    const ungrouped = (text: string): Edit => ({
      start,
      end,
      text: ` ${text} `.slice(
        /\w/.test(source.text[start - 1]!) ? 0 : 1,
        /\w/.test(source.text[end]!) ? undefined : -1,
      ),
    });
    if (isGroup && markIn(inside) !== undefined) return ungrouped(inside[0]!.value);
    const edit = simplify(source, inside, isTest && isGroup && inside.length === tokens.length - 2);
    const isWhole = edit && edit.start === inside[0]!.start && edit.end === inside.at(-1)!.end;
    if (isGroup && isWhole && ONE_VALUE.test(edit.text ?? '')) return ungrouped(edit.text!);
    if (edit) return edit;
    open = close;
  }
  return undefined;
}
