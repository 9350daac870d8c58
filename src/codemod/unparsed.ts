import type { Language, Use } from './types';

const NAME = String.raw`([\p{L}\p{M}\p{Nd}_.:-]+)`;
const QUOTE = String.raw`\\?['"]`;
const LOOKS_LIKE_A_USE = new RegExp(
  [
    String.raw`(?:feature(?:s\.(?:has|variant|value)|Enabled|Variant|Value|Classes|sScript)|feature-toggle)[(\s]+${QUOTE}${NAME}`,
    String.raw`${QUOTE}${NAME}${QUOTE}\s+(?:not\s+)?in\s+features`,
    String.raw`\bfeature['"]?\s*:\s*['"]?${NAME}`,
  ].join('|'),
  'gu',
);

/** What looks like a use in text that is not parsed: enough to keep its flag from going. */
export function apparentUses(text: string, start = 0): Use[] {
  return [...text.matchAll(LOOKS_LIKE_A_USE)].map((match) => ({
    offset: start + match.index,
    name: match[1] ?? match[2] ?? match[3],
    kind: 'read',
    doubtful: true,
  }));
}

/** Other view engines, text emails, browser files and data. */
export const unparsed: Language = {
  scan: ({ text }) => ({ uses: apparentUses(text) }),
  retire: ({ text }) => text,
};
