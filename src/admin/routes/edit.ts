import { printRule } from '../../config/print-yaml';
import type { Change, ChangeOptions, RuleInput } from '../../features/change';
import { ConflictError } from '../../support/errors';
import { historyFor, RuleForms } from '../rule-forms';
import type { AdminRequest } from '../admin-request';
import { wholeNumber } from '../paging';
import { dependentsOf, inWords, overrideInWords, ruleOf, unspokenEffects } from '../present';
import { propose, type Proposal } from '../proposals';
import { badRequest, refusalOf, type Refusal } from '../refusals';
import { flagJson, renderFlag } from './flag';

export function changeOptions(request: AdminRequest): ChangeOptions {
  const given = (key: string): unknown => request.body[key] ?? request.param(key);
  const comment = given('comment') as string | undefined;
  return { author: request.author, comment, revision: wholeNumber('revision', given('revision')) };
}

/** An editor's change is made, and a proposer's waits for one. `null` resets. */
function submit(request: AdminRequest, after: RuleInput | null): Promise<Change | Proposal> {
  const { engine, flagName } = request;
  const options = changeOptions(request);
  return request.role === 'editor'
    ? engine.changes.apply(flagName, after, options)
    : propose(engine, flagName, after, options);
}

async function answerJson(request: AdminRequest, after: RuleInput | null): Promise<void> {
  const result = await submit(request, after);
  if ('state' in result) return void request.res.status(202).json(result);
  // An override can be reset after its flag has left the file.
  const isDeclared = request.engine.live.snapshot.flags.has(result.name);
  const { name, revision } = result;
  request.res.json({ ...(isDeclared ? flagJson(request) : { name, revision }), change: result });
}

export function putFlag(request: AdminRequest): Promise<void> {
  const { engine, flag, body } = request;
  if (body.rule === undefined) throw badRequest('Send JSON: { "rule", "comment"?, "revision"? }.');
  return answerJson(request, engine.changes.toOverride(flag.name, body.rule));
}

export function resetFlag(request: AdminRequest): Promise<void> {
  return answerJson(request, null);
}

/** A choice on the flag's page leads here. Nothing is stored yet. */
export async function confirmChange(request: AdminRequest): Promise<void> {
  const { engine, flag } = request;
  try {
    const after = await chosenOverride(request);
    engine.changes.draft(flag.name, after, {});
    const seen = wholeNumber('revision', request.field('revision'));
    const hasMoved = seen !== undefined && seen !== engine.live.revisionOf(flag.name);
    renderConfirmation(request, after, hasMoved ? conflict(request) : undefined);
  } catch (thrown) {
    const typed = { keepForPercentage: '', keepForSchedule: '', ...request.body };
    await renderFlag(request, { error: refusalOf(thrown), typed });
  }
}

async function chosenOverride(request: AdminRequest): Promise<RuleInput | null> {
  const { engine, flag } = request;
  const choice = request.field('choice');
  if (choice === 'reset') return null;
  if (choice === 'undo') {
    const change = await engine.changes.find(request.field('change'));
    if (change.name === flag.name) return change.before;
    throw badRequest('That change was made to another flag.');
  }
  const forms = RuleForms.for(engine, flag, await historyFor(engine, flag));
  return engine.changes.toOverride(
    flag.name,
    forms.override(choice, (name) => request.field(name)),
  );
}

export async function saveChange(request: AdminRequest): Promise<void> {
  const after = confirmedOverride(request);
  try {
    const result = await submit(request, after);
    request.redirect(`${request.flagPath}?done=${'state' in result ? 'proposed' : 'saved'}`);
  } catch (thrown) {
    renderConfirmation(
      request,
      after,
      thrown instanceof ConflictError ? conflict(request) : refusalOf(thrown),
    );
  }
}

function confirmedOverride(request: AdminRequest): RuleInput | null {
  let rule: unknown;
  try {
    rule = JSON.parse(request.field('rule'));
  } catch {
    throw badRequest('The form has no rule. Go back, and choose again.');
  }
  return rule === null ? null : request.engine.changes.toOverride(request.flagName, rule);
}

function conflict({ engine, flagName }: AdminRequest): Refusal {
  const who = engine.live.lastChange(flagName)?.author ?? 'Someone';
  const message = `${who} changed this flag while you were editing, so nothing was saved. "Now" shows their change. Confirming replaces it with yours.`;
  return { status: 409, code: 'CONFLICT', message };
}

function renderConfirmation(request: AdminRequest, after: RuleInput | null, error?: Refusal): void {
  const {
    engine: { live },
    flag,
  } = request;
  request.render('confirm', {
    title: `Change ${flag.title ?? flag.name}`,
    path: request.url(request.flagPath),
    now: { words: inWords(live, flag), yaml: printRule(ruleOf(flag)) },
    next: {
      words: overrideInWords(live, flag.name, after),
      yaml: printRule(after ?? ruleOf(live.overrides.file.flags.get(flag.name)!)),
    },
    effects: unspokenEffects(live, flag.name, after),
    rule: JSON.stringify(after),
    revision: live.revisionOf(flag.name),
    comment: request.field('comment'),
    dependents: dependentsOf(live, flag.name),
    error,
  });
}
