import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';

/** The two joiners are part of words in Persian and in Indic scripts. */
const INVISIBLE = /(?![\u200c\u200d])\p{Cf}/gu;
/** An id that was taken for a quantity: `1.2E+11`, or `101.0`. */
const REFORMATTED = /(?<![^\s,])(\d+([.,]\d+)?E\+\d+|\d{3,}\.0+)(?!\S)/i;
const THOUSANDS = /^\d{1,3}(,\d{3})+$/;
/** An LDAP name, such as `CN=Staff,OU=Groups`. */
const DIRECTORY_NAME = /^\w+=[^,=]+(, ?\w+=[^,=]+)+$/;
const ITEM = /\s*(?:"([^"]*)"|'([^']*)'(?=\s*(?:[,;]|$))|([^,;\t]+))/g;
/** None of these has a space in it: a number, an email address, a UUID, or an id like `cus_A1`. */
const ONE_WORD = /^(\d+|[^@]+@[^@]+|[\da-f-]{16,}|[a-z]+_[a-z]*\d\w*)$/i;
/** A mail program copies names too, as in `Lee, Ann <ann@example.org>`. */
const HAS_NAMES = /<[^<>\s@]+@[^<>\s@]+>/;
const BRACKETED = /^\s*(?:\[(.*)\]|\{([^:]*)\}|\(([^(),]*,[^()]*)\))[\s,;]*$/s;
/** JSON or YAML that has keys, such as `{"users": [1, 2]}`. */
const HAS_KEYS = /:\s*[[{]|^\{.*:|^"[^"]*"\s*:/;
const EMAIL_AMONG_WORDS = /\s\S*@\S+\.\S|@\S+\.\S+\s/;
const BULLET = /^([-*•]|\d+[.)])\s+/;
/** As a database's shell, or Markdown, draws a table. An id like `auth0|17` is not one. */
const TABLE_ROW = /^(\d*\||[+-]-{2})|\s\|\s|[\u2500-\u257f]/;
/** What a spreadsheet or a database's shell prints in place of a value, or under the last one. */
const NO_VALUE = /^(#N\/A|#[A-Z/0]+[!?]|NULL|\(\d+ rows?\))$/;
const HEADING =
  /^((user|customer|account|member|group)[ _-]?)?(id|uuid|name|e-?mail( address)?|login)(e?s)?:?$/i;

const plain = (text: string): string =>
  text.replace(INVISIBLE, '').replace(/[“”„]/g, '"').replace(/[‘’]/g, "'");

/**
 * What was typed with commas, or pasted from a spreadsheet, an email or code. A line that is in `known`
 * stays whole, so that opening a list and saving it changes nothing. `leftOut` gets those that are dropped.
 */
export function readList(text: string, known: readonly string[], leftOut: Set<string>): string[] {
  const whole = new Set(known);
  const given = text.split(/[\r\n]+/).filter((line) => whole.has(line) || line.trim() !== '');
  const strays = new Set(straysAmong(given.filter((line) => !whole.has(line))));
  for (const line of strays) leftOut.add(line.trim());
  const lines = given.filter((line) => !strays.has(line));
  const pasted = lines.filter((line) => !whole.has(line));
  const inBrackets = insideBrackets(pasted.join('\n'));
  if (inBrackets) return [...new Set([...lines.filter((line) => whole.has(line)), ...inBrackets])];

  const items = lines.map((line) => (whole.has(line) ? [line] : itemsOn(line, lines.length > 1)));
  // A list that has only been wrapped ends its lines with a comma, or has lines of different lengths.
  const widths = new Set<number>();
  lines.forEach((line, index) => {
    const { length } = items[index]!;
    if (length < 2 || /[,;]\s*$/.test(line)) return;
    if (widths.has(length)) throw severalColumns(line);
    widths.add(length);
  });
  return [...new Set(items.flat())];
}

/** A column's gaps, and its heading: a usual one, or words above nothing but ids or codes. */
function straysAmong(lines: string[]): string[] {
  const isGap = (line: string): boolean => NO_VALUE.test(line.trim());
  const [first = '', ...rest] = lines.filter((line) => !isGap(line)).map((it) => plain(it).trim());
  const isId = (line: string): boolean => ONE_WORD.test(line) || /^[A-Z]{2,3}$/.test(line);
  const isAboveIds =
    rest.length > 2 && /^[\p{L} _#.-]+$/u.test(first) && !isId(first) && rest.every(isId);
  const hasHeading = isAboveIds || (rest.length > 0 && HEADING.test(first));
  return lines.filter((line) => isGap(line) || (hasHeading && plain(line).trim() === first));
}

const severalColumns = (line: string): Error =>
  badRequest(
    `${quote(line.trim())} has more than one column. Copy a single column, or put each value on a line of its own.`,
  );

const notAList = (text: string): Error =>
  badRequest(`${quote(text.trim())} is not a plain list. Paste only the values.`);

/** The items of a list in JSON, YAML or SQL. */
function insideBrackets(text: string): string[] | undefined {
  const [, square, curly, round] = BRACKETED.exec(plain(text)) ?? [];
  const inside = square ?? curly ?? round;
  if (inside === undefined) return undefined;
  if (/[[\]{}]/.test(inside.replace(/"[^"]*"|'[^']*'/g, ''))) throw notAList(text);
  return inside.split('\n').flatMap(split);
}

function itemsOn(pasted: string, isOneOfMany: boolean): string[] {
  const line = plain(pasted).trim().replace(BULLET, '');
  if (DIRECTORY_NAME.test(line)) return [line];
  if (HAS_KEYS.test(line)) throw notAList(line);
  if (THOUSANDS.test(line)) {
    throw badRequest(
      `${quote(line)} may be one number or several. Take the commas out, or put a space after each.`,
    );
  }
  if (TABLE_ROW.test(line))
    throw badRequest(`${quote(line)} is a row of a table. Paste only the values, one to a line.`);
  if (isOneOfMany && line.includes('\t')) throw severalColumns(line);
  if (HAS_NAMES.test(line)) return line.split(/[\s<>,;"]+/).filter((word) => word.includes('@'));
  return split(line);
}

function split(line: string): string[] {
  return [...line.matchAll(ITEM)]
    .flatMap(([, double, single, bare]) => double ?? single ?? unquotedItems(bare!.trim()))
    .map((item) => item.trim().replace(/^mailto:/, ''))
    .filter((item) => item !== '');
}

function unquotedItems(text: string): string[] {
  const number = REFORMATTED.exec(text)?.[0];
  if (number) {
    throw badRequest(
      `${quote(number)} is a number that a spreadsheet has rounded or reformatted. Copy the column as text, or put the value in quotes if it is right.`,
    );
  }
  const words = text.split(/\s+/);
  if (words.every((word) => ONE_WORD.test(word))) return words;
  if (!EMAIL_AMONG_WORDS.test(text)) return [text];
  throw badRequest(
    `${quote(text)} has more than an email address. Leave only the address, or put the whole value in quotes.`,
  );
}
