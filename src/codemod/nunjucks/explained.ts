import type { Range } from '../text';
import type { Tag } from './tags';

const COMMENT = /\{#[^]*?#\}/g;
/** Outside the real tags, this is one of ours that `raw` shows as it is written. */
const RAW_TAG = /\{[%{][^{}]*feature(Enabled|Variant|Value)\([^{}]*\}/g;
/** An element of HTML itself. One of the app's own, such as `<feature-gate>`, may take a flag. */
const ELEMENT =
  /<(?:a|article|aside|button|details|div|fieldset|form|h\d|img|input|label|li|main|nav|ol|p|section|select|span|table|td|textarea|th|tr|ul)\s[^<>]*/g;
const PLAIN_ATTRIBUTE =
  /(?<=\s)(?:action|alt|aria-[a-z]+|autocomplete|class|for|href|id|inputmode|name|placeholder|rel|role|title|type)=(["'])[\w.:-]+\1/g;

/** Where a flag's name is surely something else: a comment, a template, or an element's `id`. */
export function explainedIn(text: string, tags: readonly Tag[]): Range[] {
  const isInTag = (offset: number): boolean =>
    tags.some(({ start, end }) => start <= offset && offset < end);
  const matches = (part: string, pattern: RegExp, from = 0): Range[] =>
    [...part.matchAll(pattern)]
      .map(({ index, 0: match }) => ({ start: from + index, end: from + index + match.length }))
      .filter(({ start }) => !isInTag(start));
  const attributes = matches(text, ELEMENT).flatMap(({ start, end }) =>
    matches(text.slice(start, end), PLAIN_ATTRIBUTE, start),
  );
  const templates = tags
    .filter(
      ({ name, tokens }) =>
        /^(include|extends|import|from)$/.test(name) && tokens[0]?.type === 'string',
    )
    .map(({ tokens }) => tokens[0]!);
  return [...matches(text, COMMENT), ...matches(text, RAW_TAG), ...attributes, ...templates];
}
