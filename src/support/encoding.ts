// Turns a file's bytes into text and back: UTF-8, UTF-16 or Windows-1252.
import { isUtf8 } from 'node:buffer';
import { chardet, iconv } from './libraries';

export interface EncodedText {
  /** A byte-order mark stays at its start, so that it is written back too. */
  text: string;
  /** `UTF-8`, `UTF-16LE`, `UTF-16BE` or `windows-1252`. */
  encoding: string;
}

/**
 * chardet is asked about UTF-16 only. In a file that is mostly ASCII, it often takes a few UTF-8
 * letters for Latin-1, and sometimes one code page for another.
 */
export function decodeText(bytes: Buffer): EncodedText {
  const start = bytes.subarray(0, 32);
  // UTF-16 pads ASCII with zeros, and that is valid UTF-8 too.
  if (isUtf8(bytes) && !start.includes(0)) return { text: bytes.toString(), encoding: 'UTF-8' };
  const guesses = chardet().analyse(start);
  const encoding = guesses.find(({ name }) => name.startsWith('UTF-16'))?.name ?? 'windows-1252';
  return { text: iconv().decode(bytes, encoding, { stripBOM: false }), encoding };
}

export const encodeText = ({ text, encoding }: EncodedText): Buffer =>
  iconv().encode(text, encoding);
