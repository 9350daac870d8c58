import { askApp } from '../callbacks';
import type { CustomFilters } from '../context';
import { defineFilter, type Filter, type Test } from '../filter';

export function customFilter(name: string, callback: CustomFilters[string]): Filter {
  const label = `the filter "${name}"`;
  return defineFilter<Record<string, unknown>>({
    name,
    params: 'anything',
    personal: true,
    compile(rule) {
      const params = Object.freeze(
        Object.fromEntries(Object.entries(rule).filter(([key]) => key !== 'filter')),
      );
      const ask: Test = (evaluation) => askApp(label, () => callback(evaluation.visitor, params));
      return {
        // Asked once, so that `explain` tells of the same answer that `has` gave.
        test: (evaluation, flag) => evaluation.askOnce(ask, flag),
        reason: (matched) => `the app's filter "${name}" says ${matched ? 'yes' : 'no'}`,
      };
    },
  });
}
