import { isOverdue, type FlagDefinition } from '../../rules/flag';
import { quote } from '../../support/words';
import type { AdminRequest } from '../admin-request';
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

export function listFlags(request: AdminRequest): void {
  const { live } = request.engine;
  const { filters } = live.overrides;
  const [q, owner, show, filter] = ['q', 'owner', 'show', 'filter'].map((name) =>
    request.param(name),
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
  const page = pageOf(request, found, (flag) => presentFlag(live, flag));
  if (request.isJson) return void request.res.json(page);

  const owners = [...new Set([owner, ...all.map((flag) => flag.owner)])].filter(Boolean);
  request.render('list', {
    title: 'Flags',
    page,
    q,
    owner,
    show,
    owners: owners.slice(0, MOST_OWNERS).sort(),
  });
}
