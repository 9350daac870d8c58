import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import fc from 'fast-check';
import { parse } from 'yaml';
import { configSchema } from '../../src/config/schema';
import { FilterRegistry } from '../../src/rules/registry';
import { config as anyConfig } from '../rules/arbitraries';
import { fromText, open, problemsOf, ROOT } from '../support/flags';
import { samplesOf } from '../support/samples';

const schema = JSON.parse(JSON.stringify(configSchema()));
const validate = new Ajv({ allowUnionTypes: true, strictTypes: true }).compile(schema);
const errorsIn = (config) => (validate(config) ? [] : validate.errors);
const read = (text) => parse(text, { merge: true });

/** The filters that the manual's apps define. Any other unknown name is a mistake in the page. */
const filters = Object.fromEntries(
  ['mine', 'launchdarkly-share', 'flipt-share'].map((name) => [name, () => true]),
);

describe('the configs in the manual', () => {
  const pages = readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`);
  const configs = ['README.md', ...pages].flatMap((page) =>
    samplesOf(page)
      .filter(({ language, code }) => /^ya?ml$/.test(language) && /^features:/m.test(code))
      .map(({ line, code }) => [`${page}:${line}`, code]),
  );
  const demo = ['config/features.yml', readFileSync(join(ROOT, 'config/features.yml'), 'utf8')];

  it('are found', () => expect(configs.length).toBeGreaterThan(20));

  it.each([...configs, demo])('%s fits the schema, and loads', (_where, text) => {
    expect(errorsIn(read(text))).toEqual([]);
    expect(() => fromText(text, { filters, environment: 'production' })).not.toThrow();
  });
});

describe('the schema', () => {
  it.each([
    'features: {}',
    'features: { a: true, b: off, c: 0, d: [admin, [opt-in]], e: [], f: { filter: true } }',
    'features: { a: { env: A, default: { env: B, default: admin }, owner: Web } }',
    'features: { a: { filter: { env: A, default: percentage }, percentage: 5 } }',
    'features: { a: { filter: users, users: { env: A, default: [] } } }',
    'features: { a: { filter: not, of: { env: A, default: admin } } }',
    "features: { a: { filter: ramp, start: 2027-03-01, end: '2027-03-02 09:00', to: 12.5% } }",
    'features: { a: { filter: admin, variants: [red, { name: blue, value: [1] }] } }',
    'features: { a: { filter: mine, env: 1, name: [x], metadata: [y], title: T }, b: mine }',
    'features: { a: { filter: admin, metadata: { team: x, tier: 2 } } }',
    'features: { a: admin }\nsegments:\nenvironments: { test: , production: { a: {} } }',
    'features: { a: admin }\nenvironments: { production: { a: { except: null, client: true } } }',
    'port: 80\nshared: &shared { filter: admin }\nfeatures: { a: { <<: *shared, title: A } }',
  ])('accepts, as the loader does, %s', (text) => {
    expect(errorsIn(read(text))).toEqual([]);
    expect(() => fromText(text, { filters })).not.toThrow();
  });

  const flag = (rule) => `features: { a: ${rule} }`;
  it.each([
    [flag('{ filter: percentage, percentage: 5, sed: x }'), 'sed'],
    [flag('{ filter: admin, titel: x }'), 'titel'],
    [flag('{ filter: false, percentage: 5 }'), 'percentage'],
    [flag('{ filter: active, percentage: 5 }'), 'percentage'],
    [flag('{ filter: attribute, name: x, equals: 1, ignorCase: true }'), 'ignorCase'],
    [flag('{ filter: admin, except: { filter: users, users: [a], user: b } }'), '"user"'],
    [flag('[{ filter: admin, title: x }]'), 'title'],
    [flag('{ filter: admin, variants: [{ name: x, wieght: 1 }] }'), 'wieght'],
    [flag('{ env: A, defualt: admin }'), 'defualt'],
    [flag('{ filter: usergroup }'), "required property 'usergroup'"],
    [flag('{ filter: ramp, start: 2027-03-01 }'), "required property 'end'"],
    [flag('{ filter: schedule }'), "required property 'start'"],
    [flag('{ filter: attribute, name: x }'), "required property 'equals'"],
    [flag('{ filter: any, of: [{ filter: ip }] }'), "required property 'in'"],
    [flag('{ title: x }'), "required property 'filter'"],
    [flag('{ filter: admin, variants: [{ weight: 1 }] }'), "required property 'name'"],
    [flag('percentage'), 'must be object'],
    [flag('25'), 'must be <= 1'],
    [flag('null'), '/features/a'],
    [flag('{ filter: [admin] }'), '/a/filter'],
    [flag('{ filter: percentage, percentage: 101 }'), 'must be <= 100'],
    [flag('{ filter: percentage, percentage: half }'), '/a/percentage'],
    [flag('{ filter: percentage, percentage: { env: A, default: [] } }'), '/percentage/default'],
    [flag('{ filter: users, users: [[a]] }'), '/users/0'],
    [flag('{ filter: attribute, name: x, gt: many }'), '/a/gt'],
    [flag('{ filter: admin, expires: soon }'), '/a/expires'],
    [flag('{ filter: mine, client: maybe }'), '/a/client'],
    [flag('{ filter: admin, metadata: { a: [1] } }'), '/metadata/a'],
    [flag('{ filter: admin, variants: [] }'), '/a/variants'],
    [`${flag('admin')}\nsegments: { s: { filter: admin, owner: x } }`, 'owner'],
    [`${flag('admin')}\nenvironments: { test: { a: { percentage: 5 } } }`, 'percentage'],
    ['flags: { a: admin }', "required property 'features'"],
    ['features:', 'must be object'],
  ])('refuses, as the loader does, %s', (text, clue) => {
    const found = errorsIn(read(text)).map(
      ({ instancePath, message, params }) => `${instancePath} ${message} ${JSON.stringify(params)}`,
    );
    expect(found.join('\n')).toContain(clue);
    expect(problemsOf(text, { filters })).not.toEqual([]);
  });

  it('accepts any config that the loader accepts in the usual spelling', () => {
    const hasOnlyFilter = (value) =>
      typeof value?.filter === 'string' && Object.keys(value).length === 1;
    const rewritten = (config, change) => JSON.parse(JSON.stringify(config, change));
    const spellings = fc.constantFrom(
      (_key, value) => value,
      (_key, value) => (hasOnlyFilter(value) ? value.filter : value),
      (_key, value) =>
        value?.filter === 'any' && Object.keys(value).length === 2 ? value.of : value,
      (key, value) =>
        /^(percentage|users|in|start|gte|exists|of)$/.test(key)
          ? { env: 'UNSET', default: value }
          : value,
    );
    const property = fc.property(anyConfig, spellings, (base, spelling) => {
      const { a, b, c } = base.features;
      const config = rewritten({ ...base, environments: { test: { a, b, c } } }, spelling);
      open({ config, filters: { broken: () => true } });
      expect(errorsIn(config)).toEqual([]);
    });
    fc.assert(property, { seed: 23, numRuns: Number(process.env.RUNS ?? 200) });
  });

  it('offers every built-in filter, with its description', () => {
    const offered = schema.definitions.filter.anyOf.filter(({ description }) => description);
    expect(offered.map((each) => each.const)).toEqual(new FilterRegistry().names);
  });
});
