import iconv from 'iconv-lite';
import { decodeText, encodeText } from '../../src/support/encoding';

const PROSE = 'description: This is the one that we are testing with all of the staff and others\n';
const WESTERN = ['x', 'José', '€9', 'it’s', 'Škoda'];
const ANY = [...WESTERN, '🚀', '日本語'];

describe('a file with one unusual word', () => {
  it.each([
    ['UTF-8', '', ANY],
    ['UTF-8', '\ufeff', ANY],
    ['UTF-16LE', '', ANY],
    ['UTF-16LE', '\ufeff', ANY],
    ['UTF-16BE', '', ANY],
    ['UTF-16BE', '\ufeff', ANY],
    ['windows-1252', '', WESTERN.slice(1)],
  ])('is read and written back as %s, starting with %j', (encoding, mark, words) => {
    const texts = words.flatMap((word) => [
      `${mark}# ${word}\nfeatures: {}\n`,
      `${mark}${PROSE.repeat(2)}users: [${word}]\n`,
      `${mark}${PROSE.repeat(1000)}users: [${word}]\n`,
    ]);
    for (const text of texts) {
      const bytes = iconv.encode(text, encoding);
      expect(decodeText(bytes)).toEqual({ text, encoding });
      expect(encodeText({ text, encoding }).equals(bytes)).toBe(true);
    }
  });
});
