import { decodeText } from '../../support/encoding';
import { costOfMarks, costOfText } from '../../support/heap';
import { Problems } from '../problems';
import { HeapBudget } from './heap-cost';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\x00-\x08\x0b\x0e-\x1f\p{Surrogate}]/u;
const UTF8_CHARACTER = /[^\0-\x7f\ufffd]/;
/** Western words never have this many accented letters in a row; Cyrillic and Chinese ones do. */
const OTHER_CODE_PAGE = /[^\0-\x7f\xa0]{4}/;

/** A config file's text, and the list for its problems. It refuses text that would be garbled. */
export function decode(bytes: Buffer, file: string): { text: string; problems: Problems } {
  // Line ends and JSON's comments are replaced, and a problem's place needs the start of each line.
  const cost = costOfText(bytes, '\r/') + costOfMarks(bytes, '\n') / 2;
  new HeapBudget(new Problems(file)).add(cost, 0);
  const { text: saved, encoding } = decodeText(bytes);
  const text = saved.replace(/^\ufeff/, '').replace(/\r(?!\n)/g, '\n');
  const problems = new Problems(file, text);

  const isCutShort = encoding.startsWith('UTF-16') && bytes.length % 2 === 1;
  const damage = isCutShort ? text.length : text.search(CONTROL_CHARACTER);
  if (damage >= 0) {
    const cause = 'This is not a character of text, so the file is damaged, binary or UTF-32.';
    throw problems.fatal(damage, `${cause} ${SAVE_AS_UTF8}`);
  }
  if (encoding === 'windows-1252') {
    const asUtf8 = bytes.toString();
    if (OTHER_CODE_PAGE.test(text) || UTF8_CHARACTER.test(asUtf8)) {
      const cause = 'This is not UTF-8, and the file is not Windows-1252 either.';
      throw new Problems(file, asUtf8).fatal(asUtf8.indexOf('\ufffd'), `${cause} ${SAVE_AS_UTF8}`);
    }
    const message = `The file is not UTF-8, so it was read as Windows-1252. ${SAVE_AS_UTF8}`;
    problems.warn(text.search(/[^\0-\x7f]/), message);
  }
  return { text, problems };
}
