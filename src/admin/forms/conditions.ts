// The filters that an audience's form has fields for. Any other opens as YAML.
import { badRequest } from '../request/refusals';
import { attribute } from './attribute-fields';
import { linesOf, SEPARATED, type ConditionFields, type Input } from './field';
import { listInputs, listValues, typedList } from './long-lists';
import { schedule } from './schedule-fields';

const KIND_OF_VISITOR = { title: 'Kind of visitor', example: 'logged in, admin or previewing' };

const tick = (filter: string, label: string): ConditionFields => ({
  filter,
  section: KIND_OF_VISITOR,
  inputs: () => [{ type: 'tick', name: filter, label }],
  show: (rule) => ({ [filter]: rule ? 'on' : '' }),
  read: ({ typed }) => (typed[filter] ? { filter } : undefined),
});

/** An empty list matches nobody, and an empty field means no limit, so that one does not fit. */
const list = (
  filter: string,
  section: ConditionFields['section'],
  input: Omit<Input, 'type' | 'name'>,
): ConditionFields => ({
  filter,
  section,
  inputs: (_choices, rule) => listInputs({ name: filter, ...input }, rule?.[filter]),
  fits: (rule) => (rule[filter] as string[]).length > 0,
  show: (rule) => listValues(filter, rule?.[filter]),
  read(form, old) {
    const names = typedList(form, filter, old?.[filter], !!old?.ignoreCase);
    return names.length > 0 ? { filter, [filter]: names } : undefined;
  },
});

const groups = list(
  'usergroup',
  { title: 'Groups', example: 'such as staff' },
  { label: 'Group names', hint: `${SEPARATED} Being in any of them is enough.` },
);

const userIds = list(
  'users',
  { title: 'Users', example: 'by id' },
  {
    label: 'User ids',
    hint: 'One to a line, or with commas between. You can paste a column from a spreadsheet.',
    rows: 6,
  },
);

const users: ConditionFields = {
  ...userIds,
  inputs: (choices, rule) => [
    ...userIds.inputs(choices, rule),
    {
      type: 'tick',
      name: 'usersIgnoreCase',
      label: 'Ignore upper and lower case, as for email addresses',
    },
  ],
  show: (rule, zone) => ({
    ...userIds.show(rule, zone),
    usersIgnoreCase: rule?.ignoreCase ? 'on' : '',
  }),
  read(form, old, shown) {
    const rule = userIds.read(form, old, shown);
    return rule && { ...rule, ...(form.typed.usersIgnoreCase && { ignoreCase: true }) };
  },
};

const segment: ConditionFields = {
  filter: 'segment',
  section: { title: 'Segment', example: 'from the config file' },
  inputs({ segments }) {
    if (segments.length === 0) return [];
    const options = ['', ...segments].map((name) => [name, name || 'None'] as const);
    return [{ type: 'select', name: 'segment', label: 'Segment name', options }];
  },
  show: (rule) => ({ segment: linesOf(rule?.segment) }),
  read: ({ typed }) => (typed.segment ? { filter: 'segment', segment: typed.segment } : undefined),
};

const share: ConditionFields = {
  filter: 'percentage',
  section: { title: 'Percentage', example: 'such as 10%' },
  inputs: () => [
    {
      type: 'number',
      name: 'percentage',
      label: 'Percent',
      hint: 'Of those who match the rest, or of all visitors. Each keeps their answer, and raising it drops nobody.',
    },
  ],
  show: (rule) => ({ percentage: linesOf(rule?.percentage) }),
  read({ typed }, old) {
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

/** In the order of the form, and of a new audience's conditions. */
export const conditionFields = (attributeRows: number): ConditionFields[] => [
  groups,
  segment,
  users,
  tick('loggedin', 'Is logged in'),
  tick('admin', 'Is an admin'),
  tick('opt-in', 'Opts in, from a banner that invites them'),
  tick('opt-out', 'Does not opt out, from a banner that lets them'),
  ...Array.from({ length: attributeRows }, (_, row) => attribute(row)),
  schedule,
  share,
];
