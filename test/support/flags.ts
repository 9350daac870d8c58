import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ConfigError, createFeatures } from 'express-features';
import { afterTest } from './cleanup';

export { eventually } from './eventually';

export const ROOT = join(__dirname, '..', '..');

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function tempFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'features-'));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return writeFiles(folder, files);
}

export function tempFile(content) {
  return join(tempFolder({ 'features.yml': content }), 'features.yml');
}

/** Features that close with the test, and collect their problems in `problems`. */
export function open(options) {
  const features = createFeatures(options);
  const problems = [];
  features.on('problem', (problem) => problems.push(problem));
  afterTest(() => features.close());
  return Object.assign(features, { problems });
}

export const withFlags = (flags, options = {}) => open({ config: { features: flags }, ...options });

export const fromText = (text, options = {}) =>
  open({ config: tempFile(text), watch: false, ...options });

export const codesOf = (features) => features.problems.map(({ code }) => code);

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, but there was none.');
}

/** The problems of a config that must not load, as `line:column message` or `path message`. */
export function problemsOf(config, options = {}) {
  const isText = typeof config === 'string' || Buffer.isBuffer(config);
  const error = thrownBy(() => (isText ? fromText(config, options) : open({ config, ...options })));
  if (!(error instanceof ConfigError)) throw error;
  return error.problems.map(
    ({ path, line, column, message }) => `${path ?? `${line}:${column}`} ${message}`,
  );
}
