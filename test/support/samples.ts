// Reads the code samples of the manual, so that tests run the very text that people paste.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from '@babel/parser';
import { getBindingIdentifiers } from '@babel/types';
import { afterTest } from './cleanup';
import { ROOT, tempFolder } from './flags';

/** The fenced blocks of a page such as `docs/tutorial.md`, in order, also those inside a list. */
export function samplesOf(path) {
  const text = readFileSync(join(ROOT, path), 'utf8');
  return [...text.matchAll(/^( *)```(\w*).*\n([^]*?)^\1```/gm)].map((match) => ({
    language: match[2],
    code: match[3].replace(new RegExp(`^${match[1]}`, 'gm'), ''),
    line: text.slice(0, match.index).split('\n').length,
  }));
}

/**
 * `sample(language, text)` returns the code of the page's one block in that language which has that
 * text. `sample.unused()` lists the blocks that nobody has asked for.
 */
export function readSamples(path) {
  const samples = samplesOf(path);
  const unused = new Set(samples);
  function sample(language, text = '') {
    const found = samples.filter((each) => each.language === language && each.code.includes(text));
    if (found.length !== 1) {
      throw new Error(`${path} has ${found.length} ${language} samples with "${text}", not one.`);
    }
    unused.delete(found[0]);
    return found[0].code;
  }
  return Object.assign(sample, { unused: () => [...unused].map(({ line }) => `${path}:${line}`) });
}

/** A `describe` whose tests get `sample`. Its last test fails if they left a block of the page out. */
export function describePage(path, tests) {
  describe(path, () => {
    const sample = readSamples(path);
    tests(sample);
    it('has no sample that no test ran', () => expect(sample.unused()).toEqual([]));
  });
}

/**
 * Runs code as a CommonJS file would, so a top-level `await` fails here as it does for the reader.
 * `scope` holds the names that the page takes as given. Returns the names that the code declares.
 */
export function runSample(code, scope = {}) {
  const declared = parse(code).program.body.flatMap((statement) =>
    statement.type.endsWith('Declaration')
      ? Object.keys(getBindingIdentifiers(statement, false, true))
      : [],
  );
  const given = { require, ...scope };
  const body = `{\n${code}\nreturn { ${declared.join(', ')} };\n}`;
  return new Function(...Object.keys(given), body)(...Object.values(given));
}

/** Makes a folder with these files the working directory until the test ends, for relative paths. */
export function enterFolder(files = {}) {
  const [before, folder] = [process.cwd(), tempFolder(files)];
  process.chdir(folder);
  afterTest(() => process.chdir(before));
  return folder;
}
