// Finds what the parsers miss: whatever looks like a flag's name, in any text at all.
import type { Conventions, SourceFile, Use } from './types';

const NAME = String.raw`[\p{L}\p{M}\p{Nd}_.:-]+`;
const QUOTE = String.raw`(?:['"\x60]|&quot;|&#0?39;|&#x27;)`;
const pattern = (source: string): RegExp => new RegExp(source, 'gmu');

const LOOKS_LIKE_A_USE = pattern(
  [
    String.raw`(?:feature(?:s\.(?:has|variant|value)|Enabled|Variant|Value|Classes|sScript)|feature-toggle)[(\s]+\\?['"](${NAME})`,
    String.raw`['"](${NAME})\\?['"]\s+(?:not\s+)?in\s+features`,
    String.raw`\bfeature['"]?\s*:\s*['"]?(${NAME})`,
  ].join('|'),
);
const CLASS = pattern(String.raw`feat--((?:[\p{L}\p{M}\p{Nd}_-]|\\[.:])+)`);

/** Each match is a name, or several with commas between. */
const IN_ANY_FILE = [
  String.raw`(?<=${QUOTE})${NAME}(?:, ?${NAME})*(?=\\*${QUOTE})`,
  // An app may turn its flags into an object.
  String.raw`(?<=(?:[Ff]eatures?|[Ff]lags|[Tt]oggles|FEATURES|FLAGS)\??\.)[\p{L}\p{Nd}_]+(?![\p{L}\p{Nd}_(/-]|\.(?:ya?ml|json|[jt]s)\b)`,
  String.raw`(?<=/(?:preview|features?|flags?|toggles?)/)${NAME}(?![\p{L}\p{Nd}_./-])`,
  String.raw`(?<=\sdata-[\w-]+=["'])${NAME}(?: ${NAME})+(?=["'])`,
].map(pattern);

/** For an app that makes an object of its flags: a property, a key, or a destructured name. */
const AS_KEY = pattern(
  String.raw`(?<=[\w)\]?]\.)[\p{L}\p{Nd}_]+(?![\p{L}\p{Nd}_(/'"-])|(?<=[{,]\s*)[\p{L}\p{Nd}_]+(?=\s*[:,}])`,
);

const STYLE_FILE = /\.(s[ac]ss|less|styl)$/i;
const IN_STYLES = pattern(String.raw`(?<=&--|(?:@include |\+)[\w.-]+ ?\( ?)[\p{L}\p{Nd}_-]+`);

/** Settings need no quotes. */
const SETTINGS_FILE =
  /(\.(ya?ml|toml|ini|properties|env|sh|tfvars)|[/\\](\.env[\w.-]*|Dockerfile))$/i;
const BARE_VALUE = pattern(String.raw`(?<=(?:[=[,]|[:-] ) *)${NAME}(?= *(?:[,\]}#]|\r?$))`);

const IN_TEXT = 'It is in text that can not be rewritten. Change it by hand.';

/** What looks like a use in text that is not parsed: enough to keep its flag from going. */
export function apparentUses(text: string, start = 0): Use[] {
  return [...text.matchAll(LOOKS_LIKE_A_USE)].map((match) => {
    const name = match[1] ?? match[2] ?? match[3]!;
    const offset = start + match.index + (match[2] ? 1 : match[0].lastIndexOf(name));
    return { offset, name, kind: 'read', doubt: IN_TEXT };
  });
}

export function classesIn(text: string): Use[] {
  return [...text.matchAll(CLASS)].map((match) => ({
    offset: match.index,
    name: match[1]!.replaceAll('\\', ''),
    kind: 'style',
    doubt: "It is the flag's class, written by hand. Remove the class, or what depends on it.",
  }));
}

export function namesInText({ path, text }: SourceFile, { names, listsFlags }: Conventions): Use[] {
  const found = new Map<number, Use>();
  const doubt =
    "It is the flag's name, in no form that can be rewritten. If it is the flag, change it by hand.";
  const patterns = [...IN_ANY_FILE];
  if (SETTINGS_FILE.test(path)) patterns.push(BARE_VALUE);
  else if (STYLE_FILE.test(path)) patterns.push(IN_STYLES);
  else if (listsFlags) patterns.push(AS_KEY);
  for (const each of patterns) {
    for (const list of text.matchAll(each)) {
      for (const { 0: name, index } of list[0].matchAll(/[^, ]+/g)) {
        const offset = list.index + index;
        if (names.has(name)) found.set(offset, { offset, name, kind: 'text', doubt });
      }
    }
  }
  return [...found.values()];
}
