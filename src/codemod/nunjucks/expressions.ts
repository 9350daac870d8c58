// Simplifies the expression around a placeholder, one step at a time.
import type { Edit } from '../text';
import { answerOf, placeholder } from '../placeholder';
import { closing, isCallAt, isPure, isWord, spanOf, splitAt, type Token } from './tags';

export const answerIn = (tokens: readonly Token[] | undefined): boolean | undefined =>
  tokens?.length === 1 && tokens[0]!.type === 'symbol' ? answerOf(tokens[0]!.value) : undefined;

/** One simplification around a placeholder. With `isTest`, only the expression's truth matters. */
export function simplify(
  source: string,
  tokens: readonly Token[],
  isTest: boolean,
): Edit | undefined {
  if (tokens.length === 0) return undefined;
  const slots = splitAt(tokens, ',', ':', '=');
  if (slots.length > 1) return slots.map((slot) => simplify(source, slot, false)).find(Boolean);

  const [body, ...rest] = splitAt(tokens, 'if', 'else');
  if (rest.length > 0) {
    const [test, otherwise] = rest;
    const holds = rest.length <= 2 ? answerIn(test) : undefined;
    if (holds === undefined) {
      const parts = [body!, ...rest];
      return parts.map((part, at) => simplify(source, part, at === 1 || isTest)).find(Boolean);
    }
    const kept = holds ? body : otherwise;
    const text = kept ? source.slice(spanOf(kept).start, spanOf(kept).end) : "''";
    return { ...spanOf(tokens), text };
  }
  return logic(source, tokens, 'or', isTest) ?? operand(source, tokens, isTest);
}

function logic(
  source: string,
  tokens: readonly Token[],
  operator: 'or' | 'and',
  isTest: boolean,
): Edit | undefined {
  const parts = splitAt(tokens, operator);
  if (parts.length === 1)
    return operator === 'or' ? logic(source, tokens, 'and', isTest) : undefined;
  const edits = parts.map((part, index): Edit | undefined => {
    const value = answerIn(part);
    const [previous, next] = [parts[index - 1], parts[index + 1]];
    if (value === undefined) return simplify(source, part, isTest);
    const decides = value === (operator === 'or');
    if (next)
      return decides
        ? { start: spanOf(part).end, end: spanOf(tokens).end }
        : { start: spanOf(part).start, end: spanOf(next).start };
    // It is the last part. `count and true` is not `count`, unless only its truth matters.
    if (!isTest) return undefined;
    const { start, end } = spanOf(previous!);
    if (!decides) return { start: end, end: spanOf(part).end };
    return isPure(previous!) ? { start, end: spanOf(part).start } : undefined;
  });
  return edits.find(Boolean);
}

/** Looks behind a `not`, and inside brackets. */
function operand(source: string, tokens: readonly Token[], isTest: boolean): Edit | undefined {
  if (splitAt(tokens, 'or', 'and').length > 1) return undefined;
  if (isWord(tokens[0], 'not')) {
    const value = answerIn(tokens.slice(1));
    return value === undefined
      ? operand(source, tokens.slice(1), true)
      : { ...spanOf(tokens), text: placeholder(!value) };
  }
  for (let open = 0; open < tokens.length; open++) {
    if (!tokens[open]!.type.startsWith('left-')) continue;
    const close = closing(tokens, open);
    const inside = tokens.slice(open + 1, close);
    const isGroup = isWord(tokens[open], '(') && !isCallAt(tokens, open);
    const { start, end } = spanOf(tokens.slice(open, close + 1));
    // A space keeps the text apart from a word that touched a bracket, as in `not(…)`.
    const space = (at: number): string => (/\w/.test(source[at]!) ? ' ' : '');
    if (isGroup && answerIn(inside) !== undefined)
      return { start, end, text: space(start - 1) + inside[0]!.value + space(end) };
    const edit = simplify(source, inside, isTest && isGroup && inside.length === tokens.length - 2);
    if (edit) return edit;
    open = close;
  }
  return undefined;
}
