// Names a file that is not ours, for which the usual advice on fixing a config would mislead.
import type { Value } from '../../rules/values';
import { blankJsonComments } from '../parse/json-comments';

const OUR_FORMAT =
  'Write the flags in YAML or JSON under a "features" key, as in "features: { lists: enabled }".';

/** By the first line that is not a comment. */
const LANGUAGES: readonly (readonly [name: string, line: RegExp])[] = [
  ['JavaScript or TypeScript', /^(module\.exports|exports\.|(export|import|const) |.use strict)/],
  ['a list of environment variables', /^[A-Z][A-Z\d_]*=/],
  ['TOML or INI', /^(\[\[?[\w."' -]+\]\]?\s*(#|$)|[\w."-]+\s*=)/],
  ['XML or HTML', /^<[?!\w]/],
];

/** These have a `flags` key, and renaming it would not help. By a key that each flag has. */
const PRODUCTS = { flagd: 'state', LaunchDarkly: 'fallthrough', Flipt: 'key' };

export function describeOtherLanguage(text: string): string | undefined {
  const line = /^[ \t]*(?![#;*]|\/[/*])(\S.*)/m.exec(blankJsonComments(text))?.[1] ?? '';
  const name = LANGUAGES.find(([, pattern]) => pattern.test(line))?.[0];
  return name && `This looks like ${name}, which can't be loaded. ${OUR_FORMAT}`;
}

/** For a config that has no mapping named `features`. */
export function describeOtherProduct(root: Value): string | undefined {
  if (has(root, ['features', '*', 'strategies'])) {
    return 'This looks like flags for Unleash. Convert them with "express-features import unleash".';
  }
  const name = Object.entries(PRODUCTS).find(([, key]) => has(root, ['flags', '*', key]))?.[0];
  return name && `This looks like flags for ${name}, which has another format. ${OUR_FORMAT}`;
}

function has(value: Value, [key, ...rest]: readonly string[]): boolean {
  if (key === undefined) return true;
  if (value.kind === 'scalar') return false;
  return value.kind === 'list'
    ? key === '*' && value.items.some((item) => has(item, rest))
    : value.entries.some((each) => (key === '*' || key === each.key) && has(each.value, rest));
}
