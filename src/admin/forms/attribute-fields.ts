import type { Rule } from '../../rules/filter';
import { OPERATORS } from '../../rules/operators';
import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';
import { linesOf, SEPARATED, type ConditionFields } from './field';
import { listInputs, listValues, typedList } from './long-lists';

/** In the order of the menu. */
const OPERATOR_LABELS: Readonly<Record<string, string>> = {
  in: 'is one of',
  notIn: 'is set, and is none of',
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

const operatorsOf = (rule: Rule): string[] => Object.keys(OPERATORS).filter((key) => key in rule);
const operandOf = (rule: Rule | undefined): unknown => rule?.[operatorsOf(rule)[0]!];

export const attribute = (row: number): ConditionFields => ({
  filter: 'attribute',
  section:
    row === 0
      ? { title: 'Attribute', example: 'such as country' }
      : { title: 'Another attribute', example: 'such as plan' },
  inputs: ({ attributes }, rule) => [
    [
      { type: 'text', name: `attribute${row}`, label: 'Attribute name', suggestions: attributes },
      {
        type: 'select',
        name: `operator${row}`,
        label: 'Comparison',
        options: Object.entries(OPERATOR_LABELS),
      },
    ],
    ...listInputs(
      {
        name: `values${row}`,
        label: 'Values',
        hint: `${SEPARATED} Spell them as the app does, such as DE.`,
      },
      operandOf(rule),
    ),
    { type: 'tick', name: `ignoreCase${row}`, label: 'Ignore upper and lower case' },
  ],
  fits(rule) {
    const [operator, another] = operatorsOf(rule);
    return !another && operator! in OPERATOR_LABELS && linesOf(rule[operator!]).trim() !== '';
  },
  show(rule) {
    const [operator = 'in'] = rule ? operatorsOf(rule) : [];
    return {
      [`attribute${row}`]: linesOf(rule?.name),
      [`operator${row}`]: operator,
      ...listValues(`values${row}`, operandOf(rule)),
      [`ignoreCase${row}`]: rule?.ignoreCase ? 'on' : '',
    };
  },
  read(form, old) {
    const { typed, zone } = form;
    const [name, operator = 'in', text = ''] = ['attribute', 'operator', 'values'].map(
      (field) => typed[`${field}${row}`],
    );
    if (!name?.trim() && !text.trim()) return undefined;
    if (!name?.trim())
      throw badRequest(`Name the attribute to compare with ${quote(text.trim())}.`);
    if (!Object.hasOwn(OPERATOR_LABELS, operator)) throw badRequest('Choose a comparison.');
    const takesList = LIST_OPERATORS.includes(operator);
    const values =
      takesList || operator === 'equals'
        ? typedList(form, `values${row}`, operandOf(old), !!old?.ignoreCase)
        : text.trim().split('\n');
    if (!values[0]) throw badRequest(`Give a value to compare ${quote(name)} with.`);
    if (values.length > 1 && !takesList) {
      throw badRequest(
        `"${OPERATOR_LABELS[operator]}" takes one value. For several, choose "is one of".`,
      );
    }
    if (operator === 'before' || operator === 'after') values[0] = zone.inRule(values[0]);
    return {
      filter: 'attribute',
      name: name.trim(),
      [operator]: takesList ? values : values[0],
      ...(typed[`ignoreCase${row}`] && { ignoreCase: true }),
    };
  },
});
