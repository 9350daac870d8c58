import { printRule } from '../../config/print-yaml';
import type { Change, ChangeOptions, RuleInput } from '../../features/change';
import { ConflictError } from '../../support/errors';
import { Choices } from '../choices';
import type { Exchange } from '../exchange';
import { wholeNumber } from '../paging';
import { dependentsOf, inWords, overrideInWords, ruleOf, unspokenEffects } from '../present';
import { propose, type Proposal } from '../proposals';
import { badRequest, refusalOf, type Refusal } from '../refusals';
import { flagJson, renderFlag } from './flag';

export function changeOptions(exchange: Exchange): ChangeOptions {
  const given = (key: string): unknown => exchange.body[key] ?? exchange.param(key);
  const comment = given('comment') as string | undefined;
  return { author: exchange.author, comment, revision: wholeNumber('revision', given('revision')) };
}

/** An editor's change is made, and a proposer's waits for one. `null` resets. */
function submit(exchange: Exchange, after: RuleInput | null): Promise<Change | Proposal> {
  const { engine, flagName } = exchange;
  const options = changeOptions(exchange);
  return exchange.role === 'editor'
    ? engine.changes.apply(flagName, after, options)
    : propose(engine, flagName, after, options);
}

async function answerJson(exchange: Exchange, after: RuleInput | null): Promise<void> {
  const result = await submit(exchange, after);
  if ('state' in result) return void exchange.res.status(202).json(result);
  // An override can be reset after its flag has left the file.
  const isDeclared = exchange.engine.live.snapshot.flags.has(result.name);
  const { name, revision } = result;
  exchange.res.json({ ...(isDeclared ? flagJson(exchange) : { name, revision }), change: result });
}

export function putFlag(exchange: Exchange): Promise<void> {
  const { engine, flag, body } = exchange;
  if (body.rule === undefined) throw badRequest('Send JSON: { "rule", "comment"?, "revision"? }.');
  return answerJson(exchange, engine.changes.toOverride(flag.name, body.rule));
}

export function resetFlag(exchange: Exchange): Promise<void> {
  return answerJson(exchange, null);
}

/** A choice on the flag's page leads here. Nothing is stored yet. */
export async function confirmChange(exchange: Exchange): Promise<void> {
  const { engine, flag } = exchange;
  try {
    const after = await chosenOverride(exchange);
    engine.changes.draft(flag.name, after, {});
    const seen = wholeNumber('revision', exchange.field('revision'));
    const hasMoved = seen !== undefined && seen !== engine.live.revisionOf(flag.name);
    renderConfirmation(exchange, after, hasMoved ? conflict(exchange) : undefined);
  } catch (thrown) {
    const typed = { keepForPercentage: '', keepForSchedule: '', ...exchange.body };
    await renderFlag(exchange, { error: refusalOf(thrown), typed });
  }
}

async function chosenOverride(exchange: Exchange): Promise<RuleInput | null> {
  const { engine, flag } = exchange;
  const choice = exchange.field('choice');
  if (choice === 'reset') return null;
  if (choice === 'undo') {
    const change = await engine.changes.find(exchange.field('change'));
    if (change.name === flag.name) return change.before;
    throw badRequest('That change was made to another flag.');
  }
  const choices = await Choices.for(engine, flag);
  return engine.changes.toOverride(
    flag.name,
    choices.override(choice, (name) => exchange.field(name)),
  );
}

export async function saveChange(exchange: Exchange): Promise<void> {
  const after = confirmedOverride(exchange);
  try {
    const result = await submit(exchange, after);
    exchange.redirect(`${exchange.flagPath}?done=${'state' in result ? 'proposed' : 'saved'}`);
  } catch (thrown) {
    renderConfirmation(
      exchange,
      after,
      thrown instanceof ConflictError ? conflict(exchange) : refusalOf(thrown),
    );
  }
}

function confirmedOverride(exchange: Exchange): RuleInput | null {
  let rule: unknown;
  try {
    rule = JSON.parse(exchange.field('rule'));
  } catch {
    throw badRequest('The form has no rule. Go back, and choose again.');
  }
  return rule === null ? null : exchange.engine.changes.toOverride(exchange.flagName, rule);
}

function conflict({ engine, flagName }: Exchange): Refusal {
  const who = engine.live.lastChange(flagName)?.author ?? 'Someone';
  const message = `${who} changed this flag while you were editing, so nothing was saved. "Now" shows their change. Confirming replaces it with yours.`;
  return { status: 409, code: 'CONFLICT', message };
}

function renderConfirmation(exchange: Exchange, after: RuleInput | null, error?: Refusal): void {
  const {
    engine: { live },
    flag,
  } = exchange;
  exchange.render('confirm', {
    title: `Change ${flag.title ?? flag.name}`,
    path: exchange.url(exchange.flagPath),
    now: { words: inWords(live, flag), yaml: printRule(ruleOf(flag)) },
    next: {
      words: overrideInWords(live, flag.name, after),
      yaml: printRule(after ?? ruleOf(live.overlay.file.flags.get(flag.name)!)),
    },
    effects: unspokenEffects(live, flag.name, after),
    rule: JSON.stringify(after),
    revision: live.revisionOf(flag.name),
    comment: exchange.field('comment'),
    dependents: dependentsOf(live, flag.name),
    error,
  });
}
