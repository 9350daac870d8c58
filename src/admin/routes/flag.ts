import { historyFor, RuleForms } from '../rule-forms';
import type { AdminRequest } from '../admin-request';
import { pendingProposals } from '../proposals';
import { dependentsOf, inWords, presentFlag, withWords } from '../present';
import type { Refusal } from '../refusals';
import { sendChanges } from './recent-changes';

const CHANGES_ON_PAGE = 8;
const DEPENDENTS_ON_PAGE = 30;

export function flagJson({ engine: { live }, flag }: AdminRequest): object {
  return { ...presentFlag(live, flag), dependents: dependentsOf(live, flag.name) };
}

export async function showFlag(request: AdminRequest): Promise<void> {
  const { name } = request.flag;
  if (request.param('m') === 'history') return sendChanges(request, { name }, `History of ${name}`);
  if (request.isJson) return void request.res.json(flagJson(request));
  return renderFlag(request, {});
}

interface Extras {
  error?: Refusal;
  /** What was typed, to show in place of the fields' starting values. */
  typed?: Record<string, unknown>;
  link?: { url: string; until: string };
}

export async function renderFlag(
  request: AdminRequest,
  { error, typed, link }: Extras,
): Promise<void> {
  const { engine } = request;
  const { live } = engine;
  // The page must still open, to show the flag's state, while the store is down.
  const history = await historyFor(engine, request.flag, CHANGES_ON_PAGE + 1);
  const { flag } = request;
  const { form } = RuleForms.for(engine, flag, history);
  const changes = Array.isArray(history) ? history : [];
  const dependents = dependentsOf(live, flag.name);
  request.render('flag', {
    title: flag.title ?? flag.name,
    path: request.url(request.flagPath),
    flag: presentFlag(live, flag),
    current: flag.rule.filter,
    inFile: inWords(live, live.overrides.file.flags.get(flag.name)!),
    form,
    values: { ...(form.values as object), ...typed },
    failedChoice: typed?.choice,
    changes: changes.slice(0, CHANGES_ON_PAGE).map((change) => withWords(live, change)),
    hasMoreChanges: changes.length > CHANGES_ON_PAGE,
    historyError: Array.isArray(history) ? undefined : history.message,
    dependents: dependents.slice(0, DEPENDENTS_ON_PAGE),
    moreDependents: Math.max(0, dependents.length - DEPENDENTS_ON_PAGE),
    proposals: pendingProposals(live).filter((proposal) => proposal.flag === flag.name).length,
    done: request.param('done'),
    error,
    link,
  });
}
