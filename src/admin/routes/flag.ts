import { Choices } from '../choices';
import type { Exchange } from '../exchange';
import { pendingProposals } from '../proposals';
import { dependentsOf, inWords, presentFlag, withWords } from '../present';
import { refusalOf, type Refusal } from '../refusals';
import { sendChanges } from './recent-changes';

const CHANGES_ON_PAGE = 8;
const DEPENDENTS_ON_PAGE = 30;

export function flagJson({ engine: { live }, flag }: Exchange): object {
  return { ...presentFlag(live, flag), dependents: dependentsOf(live, flag.name) };
}

export async function showFlag(exchange: Exchange): Promise<void> {
  const { name } = exchange.flag;
  if (exchange.param('m') === 'history')
    return sendChanges(exchange, { name }, `History of ${name}`);
  if (exchange.isJson) return void exchange.res.json(flagJson(exchange));
  return renderFlag(exchange, {});
}

interface Extras {
  error?: Refusal;
  /** What was typed, to show in place of the fields' starting values. */
  typed?: Record<string, unknown>;
  link?: { url: string; until: string };
}

export async function renderFlag(
  exchange: Exchange,
  { error, typed, link }: Extras,
): Promise<void> {
  const { engine } = exchange;
  const { live } = engine;
  // The page must still open, to show the flag's state, while the store is down.
  const [history, choices] = await Promise.all([
    engine.history({ name: exchange.flagName, limit: CHANGES_ON_PAGE + 1 }).catch(refusalOf),
    Choices.for(engine, exchange.flag),
  ]);
  const { flag } = exchange;
  const { form } = choices;
  const changes = Array.isArray(history) ? history : [];
  const dependents = dependentsOf(live, flag.name);
  exchange.render('flag', {
    title: flag.title ?? flag.name,
    path: exchange.url(exchange.flagPath),
    flag: presentFlag(live, flag),
    current: flag.rule.filter,
    inFile: inWords(live, live.overlay.file.flags.get(flag.name)!),
    form,
    values: { ...(form.values as object), ...typed },
    failedChoice: typed?.choice,
    changes: changes.slice(0, CHANGES_ON_PAGE).map((change) => withWords(live, change)),
    hasMoreChanges: changes.length > CHANGES_ON_PAGE,
    historyError: Array.isArray(history) ? undefined : history.message,
    dependents: dependents.slice(0, DEPENDENTS_ON_PAGE),
    moreDependents: Math.max(0, dependents.length - DEPENDENTS_ON_PAGE),
    proposals: pendingProposals(live).filter((proposal) => proposal.flag === flag.name).length,
    done: exchange.param('done'),
    error,
    link,
  });
}
