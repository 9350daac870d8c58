import { isOverdue, type FlagDefinition } from '../../rules/flag';
import { quote } from '../../support/words';
import type { Exchange } from '../exchange';
import { pageOf } from '../paging';
import { differsFromFile, presentFlag } from '../present';
import { badRequest } from '../refusals';

const MOST_OWNERS = 200;

export function matchesSearch(
  { name, title, description, owner }: FlagDefinition,
  search = '',
): boolean {
  const text = search && [name, title, description, owner].join('\n').toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function listFlags(exchange: Exchange): void {
  const { live } = exchange.engine;
  const { filters } = live.overlay;
  const [q, owner, show, filter] = ['q', 'owner', 'show', 'filter'].map((name) =>
    exchange.param(name),
  );
  const wanted = filter === undefined ? undefined : filters.find(filter)?.name;
  if (filter !== undefined && !wanted) throw badRequest(`There is no filter ${quote(filter)}.`);

  const all = [...live.snapshot.definitions.flags.values()];
  const found = all.filter(
    (flag) =>
      matchesSearch(flag, q) &&
      (owner === undefined || flag.owner === owner) &&
      (!wanted || filters.flatten(flag.rule).some((rule) => rule.filter === wanted)) &&
      (show !== 'overdue' || isOverdue(flag)) &&
      (show !== 'changed' || differsFromFile(live, flag)),
  );
  const page = pageOf(exchange, found, (flag) => presentFlag(live, flag));
  if (exchange.isJson) return void exchange.res.json(page);

  const owners = [...new Set([owner, ...all.map((flag) => flag.owner)])].filter(Boolean);
  exchange.render('list', {
    title: 'Flags',
    page,
    q,
    owner,
    show,
    owners: owners.slice(0, MOST_OWNERS).sort(),
  });
}
