import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';

/** The two joiners are part of words in Persian and in Indic scripts. */
const INVISIBLE = /(?![\u200c\u200d])\p{Cf}/gu;
const ROUNDED = /^\d[.,]\d+E\+\d+$/i;
const THOUSANDS = /^\d{1,3}(,\d{3})+$/;
/** An LDAP name, such as `CN=Staff,OU=Groups`. */
const DIRECTORY_NAME = /^\w+=[^,=]+(, ?\w+=[^,=]+)+$/;
const ITEM = /\s*(?:"([^"]*)"|([^,;\t]+))/g;

/**
 * What was typed with commas, or pasted from a spreadsheet. A line that is in `known` stays whole,
 * so that opening a list and saving it changes nothing.
 */
export function readList(text: string, known: readonly string[] = []): string[] {
  const whole = new Set(known);
  const lines = text.split(/[\r\n]+/).filter((line) => whole.has(line) || line.trim() !== '');
  const items = lines.flatMap((line) => (whole.has(line) ? line : itemsOn(line, lines.length > 1)));
  return [...new Set(items)];
}

function itemsOn(pasted: string, isOneOfMany: boolean): string[] {
  const line = pasted.replace(INVISIBLE, '').trim();
  if (DIRECTORY_NAME.test(line)) return [line];
  if (ROUNDED.test(line)) {
    throw badRequest(
      `${quote(line)} is a number that a spreadsheet has rounded. Format the column as text, and copy it again.`,
    );
  }
  if (THOUSANDS.test(line)) {
    throw badRequest(
      `${quote(line)} may be one number or several. Take the commas out, or put a space after each.`,
    );
  }
  if (isOneOfMany && line.includes('\t')) {
    throw badRequest(`${quote(line)} has more than one column. Copy a single column.`);
  }
  return [...line.matchAll(ITEM)]
    .flatMap(([, quoted, bare]) => quoted ?? (/^[\d\s]+$/.test(bare!) ? bare!.split(/\s+/) : bare!))
    .map((item) => item.trim())
    .filter((item) => item !== '');
}
