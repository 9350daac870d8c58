// Parameters that are valid, but follow a convention of shells or of other flag libraries, and so
// likely mean something else than they do here. Each function returns what to write in their place.
import { parseBoolean } from '../../rules/params';
import type { Entry, ScalarValue, Value } from '../../rules/values';
import { fold, nearest } from '../../support/words';

/** These run on whatever a proposer posts, so each takes linear time. */
const PLACEHOLDERS = [
  /\bprocess\.env(\.|\[["'])\w/,
  /(\$[{(]|\{\{)[-{\s.]{0,8}(\w+\.)*[a-z_]/i,
  /^(\$(env:)?[a-z_]\w*|%[a-z_]\w*%)$/i,
  /\B\$[A-Z_][A-Z\d_]+\b|%[A-Z_][A-Z\d_]{2,}%/,
];
/** With a space after the comma, it is as likely to be one value, like "Washington, DC". */
const TIGHT_LIST = /^[\w.@/-]+(,[\w.@/-]+)+$/;
/** The parameters that name an attribute, which may well be `$userId`. */
const ATTRIBUTE_KEYS = ['name', 'by'];
const TIME_KEYS = ['start', 'end', 'before', 'after'];
/** A date picker makes 0027 of 27. The years 0 and 1 are a usual way to say "always". */
const SHORT_YEAR = /^0(?!00[01])\d{3}\b/;

const SWITCH_KEY = /^(enabled?|isenabled|active|isactive|on|disabled|inactive|off)$/;
/** For these, `true` or `active` is a usual parameter of a custom filter. */
const VALUE_KEY = /^(state|status|value|default|defaultvalue)$/;

const WRITE_ENV = 'To read an environment variable, write { env: NAME }.';
const WRITE_LIST = 'Write several values as a list, like [a, b], and use "in" for "equals".';

const isPlaceholder = (text: string): boolean =>
  /[$%{]|process\./.test(text) && PLACEHOLDERS.some((pattern) => pattern.test(text));

/** For one text in the parameter `key` of a built-in filter, which as a whole was read as `checked`. */
export function oddTextAdvice(
  key: string,
  item: ScalarValue,
  whole: Value,
  checked: unknown,
): string | undefined {
  const { text, bare, variable } = item;
  if (ATTRIBUTE_KEYS.includes(key) && /^\$[a-z]/.test(text)) return undefined;
  if (TIME_KEYS.includes(key) && SHORT_YEAR.test(text)) return 'Write the whole year, like 2027.';
  if (key === 'equals' && TIGHT_LIST.test(text)) return WRITE_LIST;
  if (variable) {
    // A variable may hold a random token, so only a value that starts as a placeholder counts.
    const isUnexpanded = (each: unknown): boolean =>
      typeof each === 'string' && /^([$%{]|process\.)/.test(each) && isPlaceholder(each);
    return [checked].flat().some(isUnexpanded) ? 'It names another variable.' : undefined;
  }
  if (isPlaceholder(text)) return WRITE_ENV;
  if (bare && /\s\/[/*]\s/.test(text)) return 'A comment starts with "#".';
  // An LDAP name, such as CN=Staff,DC=example, is one value.
  const hasSeveral = item === whole ? /^[^=]*,/.test(text) : TIGHT_LIST.test(text);
  return Array.isArray(checked) && hasSeveral ? WRITE_LIST : undefined;
}

/** For a key that is handed to an app's own filter. `fields` are the flag's keys that could be here. */
export function oddKeyAdvice({ key, value }: Entry, fields: readonly string[]): string | undefined {
  if (nearest(key, [...fields, 'accept', 'except']) === 'except') return 'Did you mean "except"?';
  const word = value.kind === 'scalar' ? fold(value.text) : '';
  const isState = /^(en|dis)abled$/.test(word);
  const isSwitch = SWITCH_KEY.test(fold(key))
    ? isState || /^(in)?active$/.test(word) || parseBoolean(value) !== undefined
    : isState && VALUE_KEY.test(fold(key));
  return isSwitch ? 'To turn a flag off, write "filter: disabled".' : undefined;
}
