import { askApp } from '../callbacks';
import type { CustomFilters } from '../context/types';
import { defineFilter, type Filter, type Test } from '../filter';

const paramsOf = (rule: object): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(rule).filter(([key]) => key !== 'filter' && key !== 'asWritten'),
  );

export function customFilter(name: string, callback: CustomFilters[string]): Filter {
  const label = `the filter "${name}"`;
  return defineFilter<Record<string, unknown>>({
    name,
    description: "One of the app's own filters.",
    params: 'anything',
    needs: ['app'],
    compile(rule) {
      const params = Object.freeze(paramsOf(rule));
      const ask: Test = ({ visitor }) =>
        askApp(label, () => visitor.certainly(() => callback(visitor, params)));
      return {
        // Asked once, so that `explain` tells of the same answer that `has` gave.
        test: (evaluation, flag) => evaluation.askOnce(ask, flag),
        reason: (matched) => `the app's filter "${name}" says ${matched ? 'yes' : 'no'}`,
      };
    },
    words(rule) {
      const given = Object.entries(paramsOf(rule)).map(
        ([key, value]) => `${key}: ${JSON.stringify(value)}`,
      );
      const detail =
        given.length > 0 ? ` (${given.join(', ').replace(/(?<=^.{120}).+/s, '…')})` : '';
      return { clause: `whom the app's filter "${name}" accepts${detail}` };
    },
  });
}
