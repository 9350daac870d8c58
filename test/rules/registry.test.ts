// What a filter says about itself must be true, where the type checker can't tell.
import { AudienceForm } from '../../src/admin/forms/audience-form';
import { conditionFields } from '../../src/admin/forms/conditions';
import { Zone } from '../../src/admin/describe/zone';
import { FilterRegistry } from '../../src/rules/registry';
import { fold } from '../../src/support/words';
import { withFlags } from '../support/flags';

const registry = new FilterRegistry();
const filters = registry.names.map((name) => registry.find(name));

/** A value for each parameter that is needed. A new filter with parameters needs a row. */
const SAMPLES = {
  any: { of: ['enabled'] },
  all: { of: ['enabled'] },
  not: { of: 'enabled' },
  usergroup: { usergroup: ['staff'] },
  queryparam: { name: 'debug' },
  users: { users: ['7'] },
  percentage: { percentage: 50 },
  ramp: { start: '2020-01-01', end: '2120-01-01' },
  schedule: { start: '2020-01-01T00:00Z' },
  attribute: { name: 'plan', in: ['pro'] },
  ip: { in: ['192.0.2.0/24'] },
  segment: { segment: 'everyone' },
  feature: { feature: 'other' },
};

/** By each part of a context, the needs that allow reading it. An attribute may be on the user. */
const ALLOWED_BY = {
  user: ['user', 'attributes'],
  attributes: ['attributes'],
  visitorId: ['visitorId'],
  ip: ['ip'],
  previews: ['previews'],
  query: ['query'],
};

const open = (rule) =>
  withFlags({}, { config: { features: { x: rule, other: 'on' }, segments: { everyone: 'on' } } });

describe.each(filters.map((filter) => [filter.name, filter]))('the filter %s', (name, filter) => {
  const rule = { filter: name, ...SAMPLES[name] };

  it('reads no more of a context than its needs say, or a cache would keep a personal page', () => {
    const read = new Set();
    for (const user of [undefined, { id: 7, groups: [] }]) {
      const context = {};
      for (const part of Object.keys(ALLOWED_BY)) {
        const get = () => (read.add(part), part === 'user' ? user : undefined);
        Object.defineProperty(context, part, { get });
      }
      open(rule).evaluate(context).has('x');
    }
    const isAllowed = (part) => ALLOWED_BY[part].some((need) => filter.needs.includes(need));
    expect([...read].filter((part) => !isAllowed(part))).toEqual([]);
  });

  it('names only what exists, and refuses a rule that lacks a parameter', () => {
    expect(Object.keys(filter.params)).toEqual(expect.arrayContaining([filter.list ?? []].flat()));
    for (const key of Object.keys(SAMPLES[name] ?? {})) {
      const lacking = Object.fromEntries(Object.entries(rule).filter(([each]) => each !== key));
      expect(() => open(lacking)).toThrow(expect.objectContaining({ code: 'CONFIG_INVALID' }));
    }
  });

  if (!conditionFields(1).some((fields) => fields.filter === name)) return;

  it('comes back as it was from its fields on the dashboard', () => {
    const formOf = (audience, typed) =>
      new AudienceForm(
        'x',
        audience,
        { typed, zone: new Zone('UTC'), leftOut: new Set() },
        registry,
      );
    const typed = formOf([rule], {}).values;
    expect(formOf([], typed).read()).toEqual([rule]);
  });
});

it('has one filter for each name', () => {
  const names = filters.flatMap(({ name, aliases = [] }) => [name, ...aliases].map(fold));
  expect(names).toEqual([...new Set(names)]);
  expect(registry.names).toEqual(expect.arrayContaining(Object.keys(SAMPLES)));
});

it('draws an input for each field of a condition, under a name of its own', () => {
  const all = conditionFields(2);
  const choices = { segments: ['everyone'], attributes: [], zones: [] };
  const drawn = all.map((each) =>
    each
      .inputs(choices)
      .flat()
      .map(({ name }) => name),
  );
  expect(drawn).toEqual(all.map((each) => Object.keys(each.show(undefined, new Zone('UTC')))));
  expect(drawn.flat()).toEqual([...new Set(drawn.flat())]);
  expect(registry.names).toEqual(expect.arrayContaining(all.map(({ filter }) => filter)));
});
