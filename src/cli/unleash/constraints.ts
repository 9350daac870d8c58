// Converts one of Unleash's constraints to a rule that has the same answers as its Node client.
import { parseRange } from '../../rules/filters/ip';
import { meaningOfBy } from '../../rules/bucketing';
import { re2js, semver } from '../../support/libraries';
import { parseTime } from '../../rules/time';
import { quote } from '../../support/words';
import { anyOf, not, Unconvertible, type ConvertedRule, type RuleData } from './converted-rules';
import type { Constraint } from './schema';

type Converter = (constraint: Constraint) => ConvertedRule;

const CONTEXT_PARTS = new Map([
  ['userId', '$userId'],
  ['sessionId', '$visitorId'],
  ['remoteAddress', '$ip'],
]);

function attributeFor(field: string): string {
  if (field === 'currentTime') throw new Unconvertible('it uses currentTime as text');
  return CONTEXT_PARTS.get(field) ?? field;
}

/** Our `by` for a stickiness. */
export function byFor(stickiness: string): string | undefined {
  if (stickiness === 'default') return undefined;
  if (stickiness === 'userId' || stickiness === 'sessionId') {
    return stickiness === 'userId' ? 'user' : 'visitor';
  }
  if (stickiness === 'random' || stickiness === '') {
    throw new Unconvertible('it is random on every call, and answers here are sticky');
  }
  if (meaningOfBy(stickiness) === 'attribute') return attributeFor(stickiness);
  throw new Unconvertible(`it sticks to a field named ${quote(stickiness)}, a reserved word here`);
}

function attribute({ contextName }: Constraint, operators: object): RuleData {
  return { filter: 'attribute', name: attributeFor(contextName), ...operators };
}

const cleanValues = ({ values }: Constraint): string[] =>
  values.flatMap((value) => (value ? value.trim() : []));

const ignoreCase = ({ caseInsensitive }: Constraint): object =>
  caseInsensitive ? { ignoreCase: true } : {};

export function usersRule(ids: string[]): ConvertedRule {
  const users = ids.filter((id) => id !== '');
  return users.length > 0 && { filter: 'users', users };
}

/** Unleash's IN minds case, whatever `caseInsensitive` says. */
const isIn: Converter = (constraint) => {
  const values = cleanValues(constraint);
  if (constraint.contextName === 'userId') return usersRule(values);
  return values.length > 0 && attribute(constraint, { in: values });
};

const substring =
  (operator: string): Converter =>
  (constraint) => {
    const values = cleanValues(constraint);
    return (
      values.length > 0 && attribute(constraint, { [operator]: values, ...ignoreCase(constraint) })
    );
  };

const number =
  (operators: string[], holds: (given: number, limit: number) => boolean): Converter =>
  (constraint) => {
    const limit = Number(constraint.value);
    if (Number.isNaN(limit)) return false;
    const rule = attribute(constraint, Object.fromEntries(operators.map((key) => [key, limit])));
    // To Unleash, blank text is 0. Ids are never blank.
    const takesBlank = holds(0, limit) && !CONTEXT_PARTS.has(constraint.contextName);
    return anyOf([rule, takesBlank && attribute(constraint, { matches: '^\\s*$' })]);
  };

/** Unleash compares the current time, whichever field is named, and leaves out both ends. */
const date =
  (key: 'start' | 'end'): Converter =>
  ({ value }) => {
    const time = parseTime(String(value)) ?? new Date(value ?? NaN).getTime();
    if (Number.isNaN(time)) return false;
    return { filter: 'schedule', [key]: new Date(key === 'start' ? time + 1 : time).toISOString() };
  };

/** To Unleash, `v1.2.3` is not a version. */
const version =
  (comparator: string): Converter =>
  (constraint) => {
    const limit = semver().valid(String(constraint.value));
    return (
      limit !== null && attribute(constraint, { semver: comparator + limit, matches: '^[^v]' })
    );
  };

const pattern: Converter = (constraint) => {
  try {
    re2js().RE2JS.compile(constraint.value as string);
  } catch {
    return false;
  }
  return attribute(constraint, { matches: constraint.value, ...ignoreCase(constraint) });
};

const inRange: Converter = (constraint) => {
  if (constraint.contextName !== 'remoteAddress') {
    throw new Unconvertible(`it has IN_CIDR on ${quote(constraint.contextName)}, not the address`);
  }
  const ranges = cleanValues(constraint).filter(parseRange);
  return ranges.length > 0 && { filter: 'ip', in: ranges };
};

const CONVERTERS = new Map<string, Converter>([
  ['IN', isIn],
  ['NOT_IN', (constraint) => not(isIn(constraint))],
  ['STR_CONTAINS', substring('contains')],
  ['STR_STARTS_WITH', substring('startsWith')],
  ['STR_ENDS_WITH', substring('endsWith')],
  ['NUM_EQ', number(['gte', 'lte'], (given, limit) => given === limit)],
  ['NUM_GT', number(['gt'], (given, limit) => given > limit)],
  ['NUM_GTE', number(['gte'], (given, limit) => given >= limit)],
  ['NUM_LT', number(['lt'], (given, limit) => given < limit)],
  ['NUM_LTE', number(['lte'], (given, limit) => given <= limit)],
  ['DATE_AFTER', date('start')],
  ['DATE_BEFORE', date('end')],
  ['SEMVER_EQ', version('=')],
  ['SEMVER_GT', version('>')],
  ['SEMVER_GTE', version('>=')],
  ['SEMVER_LT', version('<')],
  ['SEMVER_LTE', version('<=')],
  ['REGEX', pattern],
  ['IN_CIDR', inRange],
]);

export function convertConstraint(constraint: Constraint): ConvertedRule {
  const converter = CONVERTERS.get(constraint.operator);
  if (!converter) throw new Unconvertible(`it has the operator ${quote(constraint.operator)}`);
  const rule = converter(constraint);
  return constraint.inverted ? not(rule) : rule;
}
