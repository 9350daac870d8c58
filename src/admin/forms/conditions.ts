// The conditions that an audience's form has fields for.
import type { Rule } from '../../rules/filter';
import { OPERATORS } from '../../rules/operators';
import { parseTime } from '../../rules/time';
import { quote } from '../../support/words';
import { badRequest } from '../refusals';
import { Zone } from '../words/zone';
import { readList } from './pasted-list';

export type Fields = Readonly<Record<string, string | undefined>>;

export interface ConditionFields {
  filter: string;
  /** Default: every rule with that filter. */
  fits?(rule: Rule): boolean;
  /** Every field, as it starts for this condition or for none. */
  show(rule: Rule | undefined, zone: Zone): Record<string, string>;
  /** The condition for what was typed. It keeps whatever `old` has that the fields do not show. */
  read(typed: Fields, old: Rule | undefined, shown: Fields): Rule | undefined;
}

/** In the order of the menu. */
export const OPERATOR_LABELS: Readonly<Record<string, string>> = {
  in: 'is one of',
  notIn: 'is none of',
  equals: 'is exactly',
  contains: 'contains',
  startsWith: 'starts with',
  endsWith: 'ends with',
  gt: 'is more than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  before: 'is a date before',
  after: 'is a date after',
  semver: 'is a version in the range',
  matches: 'matches the pattern',
};
const LIST_OPERATORS = ['in', 'notIn', 'contains', 'startsWith', 'endsWith'];

const linesOf = (value: unknown): string => [(value ?? []) as string].flat().join('\n');
const operatorsOf = (rule: Rule): string[] => Object.keys(OPERATORS).filter((key) => key in rule);

const tick = (filter: string): ConditionFields => ({
  filter,
  show: (rule) => ({ [filter]: rule ? 'on' : '' }),
  read: (typed) => (typed[filter] ? { filter } : undefined),
});

/** An empty list matches nobody, and an empty field means no limit, so that one does not fit. */
const list = (filter: string): ConditionFields => ({
  filter,
  fits: (rule) => linesOf(rule[filter]) !== '',
  show: (rule) => ({ [filter]: linesOf(rule?.[filter]) }),
  read(typed, old) {
    const names = readList(typed[filter] ?? '', old?.[filter] as string[] | undefined);
    return names.length > 0 ? { filter, [filter]: names } : undefined;
  },
});

const segment: ConditionFields = {
  filter: 'segment',
  show: (rule) => ({ segment: linesOf(rule?.segment) }),
  read: (typed) => (typed.segment ? { filter: 'segment', segment: typed.segment } : undefined),
};

export const attribute = (row: number): ConditionFields => ({
  filter: 'attribute',
  fits(rule) {
    const [operator, another] = operatorsOf(rule);
    return !another && operator! in OPERATOR_LABELS && linesOf(rule[operator!]).trim() !== '';
  },
  show(rule) {
    const [operator = 'in'] = rule ? operatorsOf(rule) : [];
    return {
      [`attribute${row}`]: linesOf(rule?.name),
      [`operator${row}`]: operator,
      [`values${row}`]: linesOf(rule?.[operator]),
      [`ignoreCase${row}`]: rule?.ignoreCase ? 'on' : '',
    };
  },
  read(typed, old) {
    const [name, operator = 'in', text = ''] = ['attribute', 'operator', 'values'].map(
      (field) => typed[`${field}${row}`],
    );
    if (!name?.trim() && !text.trim()) return undefined;
    if (!name?.trim())
      throw badRequest(`Name the attribute to compare with ${quote(text.trim())}.`);
    if (!Object.hasOwn(OPERATOR_LABELS, operator)) throw badRequest('Choose a comparison.');
    const known = old && [old[operatorsOf(old)[0]!] as string].flat();
    const takesList = LIST_OPERATORS.includes(operator);
    const values =
      takesList || operator === 'equals' ? readList(text, known) : text.trim().split('\n');
    if (!values[0]) throw badRequest(`Give a value to compare ${quote(name)} with.`);
    if (values.length > 1 && !takesList) {
      throw badRequest(
        `"${OPERATOR_LABELS[operator]}" takes one value. For several, choose "is one of".`,
      );
    }
    return {
      filter: 'attribute',
      name: name.trim(),
      [operator]: takesList ? values : values[0],
      ...(typed[`ignoreCase${row}`] && { ignoreCase: true }),
    };
  },
});

const share: ConditionFields = {
  filter: 'percentage',
  show: (rule) => ({ percentage: linesOf(rule?.percentage) }),
  read(typed, old) {
    const text = (typed.percentage ?? '')
      .trim()
      .replace(/\s*%$/, '')
      .replace(/,(\d\d?)$/, '.$1');
    if (text === '') return undefined;
    if (/^\d*\.?\d+$/.test(text) && Number(text) <= 100) {
      return { ...old, filter: 'percentage', percentage: Number(text) };
    }
    throw badRequest('The percentage must be a number from 0 to 100, such as 25 or 0.5.');
  },
};

const schedule: ConditionFields = {
  filter: 'schedule',
  show(rule, usual) {
    // As it was typed, or choosing the same zone again would move it.
    const zone = rule ? usual.zoneOf((rule.start ?? rule.end) as string) : usual;
    const wall = (text: unknown): string => (text ? zone.wallTime(parseTime(text as string)!) : '');
    return { start: wall(rule?.start), end: wall(rule?.end), zone: zone.name };
  },
  read(typed, old, shown) {
    const name = typed.zone ?? shown.zone!;
    const zone = Zone.find(name);
    if (!zone) throw badRequest(`There is no time zone ${quote(name)}.`);
    const times = ['start', 'end'].flatMap((key) => {
      const wall = typed[key]?.trim();
      const isUntouched = wall === shown[key] && name === shown.zone;
      return wall ? [[key, isUntouched ? old![key] : zone.toIso(wall)] as const] : [];
    });
    const rule: Rule = { filter: 'schedule', ...Object.fromEntries(times) };
    const [start, end] = [rule.start, rule.end].map((time) =>
      time ? parseTime(time as string)! : NaN,
    );
    if (end! <= start!) throw badRequest('"Until" must be after "From".');
    if (end! <= Date.now() && rule.end !== old?.end)
      throw badRequest('"Until" has passed already.');
    return times.length > 0 ? rule : undefined;
  },
};

/** Around the attributes, in the order that a new audience gets them. */
export const BEFORE_ATTRIBUTES = [
  list('usergroup'),
  segment,
  list('users'),
  ...['loggedin', 'admin', 'opt-in', 'opt-out'].map(tick),
];
export const AFTER_ATTRIBUTES = [schedule, share];
