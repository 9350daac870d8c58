// Conventions from shells and from other flag libraries, which mean something else here.
import { parseBoolean } from '../../rules/params';
import type { Entry, ScalarValue, Value } from '../../rules/values';
import { fold, quote } from '../../support/words';

/** Each captures the variable's name. They run on whatever a proposer posts, so each is linear. */
const PLACEHOLDERS = [
  /\bprocess\.env(?:\.|\[["'])(\w+)/,
  /(?:\$[{(]|\{\{)[-{\s.]{0,8}(?:\w+\.|env:)*([a-z_]\w*)/i,
  /^\$(?:env:)?([a-z_]\w*)$/i,
  /\B\$([A-Z_][A-Z\d_]+)\b/,
  /^%([a-z_]\w*)%$/i,
  /%([A-Z_][A-Z\d_]{2,})%/,
];
/** With a space after the comma, it is as likely to be one value, like "Washington, DC". */
const TIGHT_LIST = /^[\w.@/-]+(,[\w.@/-]+)+$/;
/** The parameters that name an attribute, which may well be `$userId`. */
const ATTRIBUTE_KEYS = ['name', 'by'];

const SWITCH_KEYS = ['enabled', 'enable', 'isenabled', 'active', 'isactive', 'on'];
const INVERTED_KEYS = ['disabled', 'inactive', 'off'];
/** These can also be a real parameter of a custom filter. */
const VALUE_KEYS = ['state', 'status', 'value', 'default', 'defaultvalue'];

/** How to write `$NAME`, `%NAME%` and the like, if the text has one. */
export function placeholderAdvice(text: string): string | undefined {
  if (!/[$%{]|process\./.test(text)) return undefined;
  const name = PLACEHOLDERS.map((pattern) => pattern.exec(text)?.[1]).find(Boolean);
  return name && `To read an environment variable, write { env: ${name} }.`;
}

/** The first text in a parameter that is compared as it stands, but looks like something more. */
export function misleadingText(
  key: string,
  value: Value,
  checked: unknown,
): [text: ScalarValue, advice: string] | undefined {
  const takesList = Array.isArray(checked);
  for (const item of value.kind === 'list' ? value.items : [value]) {
    if (item.kind !== 'scalar') continue;
    if (ATTRIBUTE_KEYS.includes(key) && /^\$[a-z]/.test(item.text)) continue;
    const advice = item.variable
      ? variableAdvice(key, [checked].flat())
      : textAdvice(key, item, takesList, item === value);
    if (advice) return [item, advice];
  }
  return undefined;
}

function textAdvice(
  key: string,
  item: ScalarValue,
  takesList: boolean,
  isWhole: boolean,
): string | undefined {
  const { text, bare } = item;
  const advice = placeholderAdvice(text);
  if (advice) return advice;
  if (bare && /\s\/[/*]\s/.test(text)) return 'A comment starts with "#".';
  // An LDAP name, such as CN=Staff,DC=example, is one value.
  if (takesList && isWhole && /^[^=]*,/.test(text)) {
    const one = TIGHT_LIST.test(text) ? '' : `, or one as [${quote(text)}]`;
    return `Write several values as ${asList(item)}${one}.`;
  }
  if (!TIGHT_LIST.test(text) || !(takesList || key === 'equals')) return undefined;
  return `For several values, write ${takesList ? key : 'in'}: ${asList(item)}.`;
}

/** A variable may hold a random token, so only a value that starts as a placeholder counts. */
function variableAdvice(key: string, values: unknown[]): string | undefined {
  const texts = values.filter((each) => typeof each === 'string');
  if (texts.some((text) => /^([$%{]|process\.)/.test(text) && placeholderAdvice(text))) {
    return 'It names another variable, which nothing has expanded. Set it to the value itself.';
  }
  const isList = key === 'equals' && TIGHT_LIST.test(texts[0]!);
  return isList ? 'For several values, write "in" in the place of "equals".' : undefined;
}

function asList({ text }: ScalarValue): string {
  const items = text.split(',', 6).map((item) => item.trim().slice(0, 40));
  return `[${(items.length > 5 ? items.with(5, '…') : items).join(', ')}]`;
}

/**
 * How to write `enabled: false`, `state: ON` and the like, if the entry is one. Beside a percentage
 * or another rule, `enabled: true` does not mean everyone, and `besideRule` is the fix for that.
 */
export function switchAdvice({ key, value }: Entry, besideRule?: string): string | undefined {
  const isInverted = INVERTED_KEYS.includes(fold(key));
  if (!isInverted && ![...SWITCH_KEYS, ...VALUE_KEYS].includes(fold(key))) return undefined;
  const word = value.kind === 'scalar' ? fold(value.text) : '';
  const isTrue = /^(enabled|active)$/.test(word) || parseBoolean(value);
  if (isTrue === undefined && !/^(disabled|inactive)$/.test(word)) return undefined;
  const [side, rule] = !!isTrue === isInverted ? ['off', 'disabled'] : ['on', 'enabled'];
  const forAll = `To turn a flag ${side} for everyone, write "${rule}" as its rule, or "filter: ${rule}".`;
  return `${quote(key)} is not a field. ${(side === 'on' && besideRule) || forAll}`;
}

/** `switchAdvice` beside a custom filter, for which `value: true` or `state: active` is usual. */
export function customSwitchAdvice(entry: Entry): string | undefined {
  const { key, value } = entry;
  const isPlainSwitch = value.kind === 'scalar' && /^(en|dis)abled$/i.test(value.text);
  return isPlainSwitch || !VALUE_KEYS.includes(fold(key)) ? switchAdvice(entry) : undefined;
}
