import { isUtf8 } from 'node:buffer';
import { costOfMarks, costOfText } from '../../support/heap';
import { Problems } from '../problems';
import { HeapBudget } from './heap-cost';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\x00-\x08\x0b\x0e-\x1f]/;
const UTF8_CHARACTER = /[^\0-\x7f\ufffd]/;
/** Western words never have this many accented letters in a row; Cyrillic and Chinese ones do. */
const OTHER_CODE_PAGE = /[^\0-\x7f\xa0]{4}/;

export interface Decoded {
  text: string;
  problems: Problems;
}

/** A file's text, however an editor saved it, and the list for its problems. */
export function decode(bytes: Buffer, file: string): Decoded {
  // Line ends and JSON's comments are replaced, and a problem's place needs the start of each line.
  const cost = costOfText(bytes, '\r/') + costOfMarks(bytes, '\n') / 2;
  new HeapBudget(new Problems(file)).add(cost, 0);
  const encoding = detectEncoding(bytes);
  // Streaming avoids a shortcut in some Node versions that reads Windows-1252 as Latin-1.
  const decoder = new TextDecoder(encoding);
  const raw = decoder.decode(bytes, { stream: true }) + decoder.decode();
  const text = raw.replace(/\r(?!\n)/g, '\n');
  const problems = new Problems(file, text);

  const control = text.search(CONTROL_CHARACTER);
  if (control >= 0) {
    const cause = 'This is a control character, so the file is damaged, binary or UTF-32.';
    throw problems.fatal(control, `${cause} ${SAVE_AS_UTF8}`);
  }
  if (encoding === 'windows-1252') checkLegacyText(bytes, { text, problems }, file);
  else if (encoding !== 'utf-8' && text.includes('\ufffd')) {
    throw problems.fatal(text.indexOf('\ufffd'), `This is not valid UTF-16. ${SAVE_AS_UTF8}`);
  }
  return { text, problems };
}

function detectEncoding(bytes: Buffer): string {
  // YAML starts with a byte-order mark or an ASCII character, which UTF-16 pads with a zero.
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}

function checkLegacyText(bytes: Buffer, { text, problems }: Decoded, file: string): void {
  const neither = `This is not UTF-8, and the file is not Windows-1252 either. ${SAVE_AS_UTF8}`;
  const asUtf8 = bytes.toString('utf8');
  if (UTF8_CHARACTER.test(asUtf8)) {
    throw new Problems(file, asUtf8).fatal(asUtf8.indexOf('\ufffd'), neither);
  }
  const foreign = text.search(OTHER_CODE_PAGE);
  if (foreign >= 0) throw problems.fatal(foreign, neither);
  const message = `The file is not UTF-8, so it was read as Windows-1252. ${SAVE_AS_UTF8}`;
  problems.warn(text.search(/[^\0-\x7f]/), message);
}
