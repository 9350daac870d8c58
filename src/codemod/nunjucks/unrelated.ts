import { rangesOf, type Range } from '../text';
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
export function unrelatedIn(text: string, tags: readonly Tag[]): Range[] {
  const attributes = rangesOf(text, ELEMENT).flatMap(({ start, end }) =>
    rangesOf(text.slice(start, end), PLAIN_ATTRIBUTE, start),
  );
  const inText = [...rangesOf(text, COMMENT), ...rangesOf(text, RAW_TAG), ...attributes].filter(
    ({ start }) => !tags.some((tag) => tag.start <= start && start < tag.end),
  );
  const templates = tags
    .filter(({ name }) => /^(include|extends|import|from)$/.test(name))
    .flatMap(({ tokens: [first] }) => (first?.type === 'string' ? first : []));
  return [...inText, ...templates];
}
