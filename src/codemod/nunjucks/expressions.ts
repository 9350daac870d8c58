// Simplifies the expression around a placeholder, one step at a time.
import type { Edit } from '../text';
import { answerOf, placeholder } from '../placeholder';
import type { TemplateUse } from './find';
import { closing, isCallAt, isPure, isWord, spanOf, splitAt, type Token } from './tags';

export interface Source {
  text: string;
  /** Its certain uses of flags. */
  uses: readonly TemplateUse[];
}

/** A name or a string, which needs no brackets. */
const ONE_VALUE = /^([a-z_]\w*|'[^']*'|"[^"]*")$/i;

export const answerIn = (tokens: readonly Token[] | undefined): boolean | undefined =>
  tokens?.length === 1 && tokens[0]!.type === 'symbol' ? answerOf(tokens[0]!.value) : undefined;

/** Reading another flag is a call, but one that can be left out. */
function withoutReads(tokens: readonly Token[], { uses }: Source): Token[] {
  const reads = uses.filter(({ kind, args }) => kind === 'read' && args.every(isPure));
  return tokens.filter(({ start }) => !reads.some((use) => use.start <= start && start < use.end));
}

/** One simplification around a placeholder. With `isTest`, only the expression's truth matters. */
export function simplify(
  source: Source,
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
    const text = kept ? source.text.slice(spanOf(kept).start, spanOf(kept).end) : "''";
    return { ...spanOf(tokens), text };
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
    const { start, end } = spanOf(previous!);
    const isBoolean = source.uses.some(
      (use) => use.method === 'has' && use.start === start && use.end === end,
    );
    if (!isTest && !isBoolean) return undefined;
    if (!decides) return { start: end, end: spanOf(part).end };
    return isPure(withoutReads(previous!, source)) ? { start, end: spanOf(part).start } : undefined;
  });
  return edits.find(Boolean);
}

/** Looks behind a `not`, and inside brackets. */
function operand(source: Source, tokens: readonly Token[], isTest: boolean): Edit | undefined {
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
    const space = (at: number): string => (/\w/.test(source.text[at]!) ? ' ' : '');
    const ungrouped = (text: string): Edit => ({
      start,
      end,
      text: space(start - 1) + text + space(end),
    });
    if (isGroup && answerIn(inside) !== undefined) return ungrouped(inside[0]!.value);
    const edit = simplify(source, inside, isTest && isGroup && inside.length === tokens.length - 2);
    const isWhole = edit && edit.start === inside[0]!.start && edit.end === inside.at(-1)!.end;
    if (isGroup && isWhole && ONE_VALUE.test(edit.text ?? '')) return ungrouped(edit.text!);
    if (edit) return edit;
    open = close;
  }
  return undefined;
}
