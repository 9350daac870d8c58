import { distance } from 'fastest-levenshtein';

const LONGEST_QUOTE = 80;
const INVISIBLE = /[\p{Cf}\p{Cc}]|(?! )\p{Z}/gu;

/** The form in which filter names and keys are compared: `Opt_In` is `opt-in`. */
export function fold(word: string): string {
  // No name is this long, and normalising can make a text 18 times as long.
  if (word.length > 1000) return word;
  return word
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}

/** The form in which `ignoreCase` compares. As in Unicode's case folding, `ς` is `σ` and `ı` is not `i`. */
export const caseless = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[^\0-\x7f\u0131]/gu, (letter) => letter.toUpperCase().toLowerCase())
    .normalize();

/** What listed texts are compared by. An accent may be joined to its letter, or apart from it. */
export function comparedForms(texts: readonly string[], ignoreCase = false): Set<string> {
  const forms = new Set<string>();
  for (const text of texts)
    if (ignoreCase) forms.add(caseless(text));
    else forms.add(text).add(text.normalize()).add(text.normalize('NFD'));
  return forms;
}

/** A name as it is declared, which may be with its accents joined to their letters or apart. */
export const asDeclared = (name: string, declared: { has(name: string): boolean }): string =>
  [name, name.normalize(), name.normalize('NFD')].find((each) => declared.has(each)) ?? name;

/** Quotes text for a one-line message, shortened, with invisible characters spelled out. */
export function quote(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return JSON.stringify(shown).replace(
    INVISIBLE,
    (character) => `\\u${character.codePointAt(0)!.toString(16).padStart(4, '0')}`,
  );
}

/** "a", "a or b", "a, b or c", and a count for what is past the first `most`. */
export function joinWords(words: readonly string[], conjunction: 'and' | 'or', most = 30): string {
  const shown =
    words.length > most ? [...words.slice(0, most), `${words.length - most} more`] : words;
  if (shown.length < 2) return shown.join('');
  return `${shown.slice(0, -1).join(', ')} ${conjunction} ${shown.at(-1)}`;
}

/** The candidate that `word` is most likely a misspelling of. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  // A visitor can choose the word, and no name is nearly this long.
  if (word.length > 1000) return undefined;
  const typed = fold(word);
  let best: string | undefined;
  let limit = typed.length <= 3 ? 1 : typed.length <= 8 ? 2 : 3;
  for (const candidate of candidates) {
    const folded = fold(candidate);
    if (Math.abs(folded.length - typed.length) > limit) continue;
    const edits = distance(typed, folded);
    if (edits <= limit && edits < typed.length) {
      best = candidate;
      limit = edits - 1;
    }
  }
  return best;
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const match = nearest(word, candidates);
  return match === undefined ? undefined : `Did you mean ${quote(match)}?`;
}

export const capitalized = (text: string): string =>
  text.replace(/^./, (first) => first.toUpperCase());

/** Such as "1 user" or "1,024 users". */
export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
