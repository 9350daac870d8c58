import type { Rule } from '../../rules/filter';
import { parseTime } from '../../rules/time';
import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';
import { Zone } from '../describe/zone';
import type { ConditionFields } from './field';

export const schedule: ConditionFields = {
  filter: 'schedule',
  section: { title: 'Schedule', example: 'from or until a time' },
  inputs: ({ zones }) => [
    [
      { type: 'time', name: 'start', label: 'From' },
      { type: 'time', name: 'end', label: 'Until' },
    ],
    {
      type: 'select',
      name: 'zone',
      label: 'Time zone',
      hint: 'Leave either time empty for no limit.',
      options: zones.map((name) => [name, name.replaceAll('_', ' ')]),
    },
  ],
  show(rule, usual) {
    // As it was typed, or choosing the same zone again would move it.
    const zone = rule ? usual.zoneOf((rule.start ?? rule.end) as string) : usual;
    const wall = (text: unknown): string => (text ? zone.wallTime(parseTime(text as string)!) : '');
    return { start: wall(rule?.start), end: wall(rule?.end), zone: zone.name };
  },
  read({ typed }, old, shown) {
    const name = typed.zone ?? shown.zone!;
    const zone = Zone.find(name);
    if (!zone) throw badRequest(`There is no time zone ${quote(name)}.`);
    const times = ['start', 'end'].flatMap((key) => {
      const wall = typed[key]?.trim();
      const isUntouched = wall === shown[key] && name === shown.zone;
      return wall ? [[key, isUntouched ? old![key] : zone.inRule(wall)] as const] : [];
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
