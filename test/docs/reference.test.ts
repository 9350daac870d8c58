// Every list here comes from the code, so a new public name fails until the reference has it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import ts from 'typescript';
import { createFeatures, memoryStore, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import { ofrepRouter } from 'express-features/openfeature';
import { main } from '../../src/cli/main';
import { FilterRegistry } from '../../src/rules/registry';
import { HTML_HELPERS, VALUE_HELPERS } from '../../src/templates/helpers';

const ROOT = join(__dirname, '../..');
const FOLDER = join(ROOT, 'docs/reference');
const read = (...path) => readFileSync(join(...path), 'utf8');
const page = (name) => read(FOLDER, `${name}.md`);
const PAGES = readdirSync(FOLDER).map((file) => file.replace('.md', ''));

const headingsOf = (text) =>
  [...text.replace(/```.*?```/gs, '').matchAll(/^#+ (.*)/gm)].map(([, title]) => title);

/** What stands under a heading, up to the next heading of the same level or above. */
function section(name, title) {
  const parts = page(name).split(/^(?=#+ )/m);
  const level = (part) => part.indexOf(' ');
  const start = parts.findIndex((part) => headingsOf(part)[0] === title);
  if (start < 0) throw new Error(`${name}.md has no heading "${title}".`);
  const end = parts.findIndex((part, at) => at > start && level(part) <= level(parts[start]));
  return parts.slice(start, end < 0 ? undefined : end).join('');
}

/** Each name must begin some inline code, as in `limit`, `user(id)` or `--env <name>`. */
function expectNamed(text, names) {
  const isNamed = (name) => [...'`( :'].some((next) => text.includes(`\`${name}${next}`));
  expect(names.filter((name) => !isNamed(name))).toEqual([]);
}

function expectOneHeadingEach(text, names) {
  const headings = headingsOf(text);
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name) => headings.filter((each) => each === name).length !== 1)).toEqual([]);
}

const statementsOf = (file) =>
  ts.createSourceFile(file, read(ROOT, file), ts.ScriptTarget.Latest).statements;
const declared = (file, name) => statementsOf(file).find((each) => each.name?.text === name);

function exportsOf(file) {
  return statementsOf(file).flatMap((each) => {
    if (ts.isExportDeclaration(each))
      return each.exportClause.elements.map(({ name }) => name.text);
    if (!each.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)) return [];
    return (each.declarationList?.declarations ?? [each]).map(({ name }) => name.text);
  });
}

const newFeatures = () =>
  createFeatures({ config: { features: { lists: 'enabled' } }, store: memoryStore() });

describe('the index', () => {
  const entries = Object.entries(JSON.parse(read(ROOT, 'package.json')).exports)
    .filter(([path]) => path !== './package.json')
    .map(([path, target]) => [path.replace('.', 'express-features'), target.types]);

  it.each(entries)('links every export of %s', (entry, types) => {
    const text = section('README', entry);
    const names = types ? exportsOf(types.replace('dist', 'src').replace('.d.ts', '.ts')) : [];
    expect(names.filter((name) => !text.includes(`[\`${name}\`](`))).toEqual([]);
  });

  it('links every page', () => {
    const unlisted = PAGES.filter((name) => !page('README').includes(`](${name}.md)`));
    expect(unlisted).toEqual(['README']);
  });
});

describe('a heading of its own', () => {
  it.each([
    ['Features', 'src/features/types.ts', ['api', 'changes']],
    ['FeatureSet', 'src/evaluation/types.ts', ['api']],
    ['Monitor', 'src/monitor/types.ts', ['monitor']],
  ])('is there for each method of %s', (type, file, pages) => {
    const coveredElsewhere = { Features: ['on', 'off'], Monitor: ['usage', 'close'] }[type] ?? [];
    const names = declared(file, type).members.map(({ name }) => name.text);
    expectOneHeadingEach(
      pages.map(page).join('\n'),
      names.filter((name) => !coveredElsewhere.includes(name)),
    );
  });

  it('is there for each template helper', () => {
    const names = Object.keys({ ...VALUE_HELPERS, ...HTML_HELPERS });
    expectOneHeadingEach(['templates', 'previews', 'dashboard'].map(page).join('\n'), names);
  });

  it('is there for each error code', () => {
    const { types } = declared('src/support/errors.ts', 'ErrorCode').type;
    const refusals = [...read(ROOT, 'src/previews/visit.ts').matchAll(/code: '(\w+)'/g)];
    const codes = [
      ...types.map(({ literal }) => literal.text),
      ...refusals.map(([, code]) => code),
    ];
    expectOneHeadingEach(page('errors'), codes);
  });
});

describe('the filters', () => {
  const registry = new FilterRegistry();

  it.each(registry.names)('include %s, with its parameters and other names', (name) => {
    const { params = {}, aliases = [] } = registry.find(name);
    expectNamed(section('filters', name), [...Object.keys(params), ...aliases]);
  });
});

describe('the commands', () => {
  const flagsOf = (command) => command.options.map(({ long }) => long);
  const leavesOf = (command, path = []) =>
    command.commands.length === 0
      ? [[path.join(' '), command]]
      : command.commands.flatMap((each) => leavesOf(each, [...path, each.name()]));

  it('are all there, with their options', async () => {
    const parse = jest.spyOn(Command.prototype, 'parseAsync').mockResolvedValue(undefined);
    await main([], { out() {}, err() {} });
    const [program] = parse.mock.contexts;
    parse.mockRestore();

    expectNamed(section('command', 'Common options'), flagsOf(program));
    const shared = section('command', 'Store options');
    const environments = section('command', 'Environments and variables');
    for (const [name, command] of leavesOf(program)) {
      const own = { retire: 'retire', 'import unleash': 'unleash' }[name] ?? 'command';
      const texts = [section(own, name), shared];
      if (environments.includes(`\`${name}\``)) texts.push(environments);
      if (name === 'reset') texts.push(section('command', 'set'));
      expectNamed(texts.join('\n'), flagsOf(command));
    }
  });
});

describe('the routes', () => {
  it.each([
    ['dashboard', () => adminRouter(newFeatures(), { authorize: () => 'editor' })],
    ['previews', () => previewRouter()],
    ['openfeature', () => ofrepRouter(newFeatures(), { token: 'a-token' })],
  ])('are all in %s.md', (name, router) => {
    const routes = router()
      .stack.filter(({ route }) => route)
      .flatMap(({ route }) =>
        [route.path]
          .flat()
          .filter((path) => !path.endsWith('.json'))
          .flatMap((path) =>
            Object.keys(route.methods).map((verb) => `${verb.toUpperCase()} ${path}`),
          ),
      );
    expect(routes.length).toBeGreaterThan(0);
    expectNamed(page(name), routes);
  });
});

describe('the options', () => {
  const api = jest.requireActual('express-features');
  const { featureMonitor } = jest.requireActual('express-features/monitor');
  const { redisStore } = jest.requireActual('express-features/redis');
  const { postgresStore } = jest.requireActual('express-features/postgres');
  const SERVERS = 'Options for Redis and PostgreSQL';

  /** A function that is given an unknown option lists the ones that it takes. */
  async function optionsOf(call) {
    const features = newFeatures();
    try {
      await call({ zzzzzzzzzzzzzzzz: true }, features);
    } catch ({ message }) {
      return /It takes (.*)\.$/.exec(message)[1].split(/, | and /);
    } finally {
      await features.close();
    }
    throw new Error('An unknown option was accepted.');
  }

  it.each([
    ['api', 'createFeatures', (odd) => createFeatures({ config: {}, ...odd })],
    ['api', 'gate', (odd, features) => features.gate('lists', () => {}, odd)],
    ['changes', 'set', (odd, features) => features.set('lists', 'admin', odd)],
    ['changes', 'history', (odd, features) => features.history(odd)],
    ['express', 'featureMiddleware', (odd, features) => api.featureMiddleware(features, odd)],
    ['express', 'Cookies', (cookie, features) => api.featureMiddleware(features, { cookie })],
    ['express', 'requireFeature', (odd) => api.requireFeature('lists', odd)],
    ['previews', 'Language', (text, features) => api.featureMiddleware(features, { text })],
    ['previews', 'previewRouter', (odd) => previewRouter(odd)],
    ['previews', 'previewBanner', (odd) => HTML_HELPERS.previewBanner(undefined, odd)],
    ['previews', 'createPreviewLink', (odd, f) => api.createPreviewLink(f, 'lists', odd)],
    ['dashboard', 'adminRouter', (odd, f) => adminRouter(f, { authorize() {}, ...odd })],
    ['dashboard', 'featureToolbar', (odd) => HTML_HELPERS.featureToolbar(undefined, odd)],
    ['monitor', 'featureMonitor', (odd, features) => featureMonitor(features, odd)],
    ['monitor', 'Guarded rollouts', (odd, f) => featureMonitor(f).startRollout('lists', odd)],
    ['openfeature', 'ofrepRouter', (odd, features) => ofrepRouter(features, odd)],
    ['stores', SERVERS, (odd) => redisStore(odd)],
    ['stores', SERVERS, (odd) => postgresStore(odd)],
  ])('are all in %s.md, under %s', async (name, title, call) => {
    expectNamed(section(name, title), await optionsOf(call));
  });
});

it('has the pages that the source mentions', () => {
  const mentioned = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => read(ROOT, 'src', file).match(/docs\/[\w/-]+\.md/g) ?? []);
  expect(mentioned.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
