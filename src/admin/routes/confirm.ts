// Every change on the pages is confirmed, then saved. Both steps work the change out from the
// action's fields, so what is saved is what was shown unless the flag has moved in between.
import { ruleOf } from '../../features/flag-summary';
import type { ChangeOptions } from '../../features/history/change';
import { shortDigest } from '../../features/history/digests';
import { keepingRollout, recentRollout } from '../../features/history/rollout-entry';
import { hasChangedSince, versionFor } from '../../features/history/versions';
import { isTurnedOff, toAudiences } from '../../rules/audiences';
import type { FlagDefinition } from '../../rules/flag';
import { counted, joinWords, quote } from '../../support/words';
import { describeOverride, latestKill, sidesOf } from '../describe/describe-override';
import { without } from '../describe/differences';
import { nearMisses } from '../describe/near-misses';
import { withValues } from '../describe/warnings';
import { actionOf, editorOf, listOf, type Action } from '../editing/actions';
import { linesToKill } from '../editing/file-lines';
import { newProposals } from '../editing/proposals';
import { printAbridged } from '../forms/long-lists';
import { targetsOf } from '../forms/rollout-form';
import { draftsFor, requireMonitor, type RolloutOrder, type PendingChange } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import { refusalOf, type Refusal } from '../request/refusals';
import { renderFlag } from './flag';
import { FORMS, showForm } from './forms';

/** The checked change, or `undefined` if the flag is already like that. */
function changeFor(
  request: AdminRequest,
  action: Action | RolloutOrder,
  options: ChangeOptions,
): PendingChange | undefined {
  const { engine, flagName } = request;
  const { changes } = engine;
  if (typeof action !== 'function') {
    const { rollouts } = requireMonitor(request.monitor);
    if (rollouts.isRepeat(flagName, action, request.author ?? null)) return undefined;
    return rollouts.drafts(flagName, action, options)[0] as PendingChange;
  }
  const editor = editorOf(request);
  const wanted = action(editor);
  const { action: button } = request.fields;
  // An edit to the file may be limiting the override. These two end that, so they are always stored.
  const endsLimit = !!editor.flag.limit && (button === 'keep' || button === 'off');
  if (!endsLimit && (wanted === editor.inForce || button === 'keep')) return undefined;
  const after = wanted === null ? null : changes.toOverride(flagName, wanted);
  if (!endsLimit && editor.isAlready(after)) return undefined;
  // An edit starts from who really has the flag, and so takes the place of any limit by the file.
  const setsRule = editor.flag.limit && button !== 'undo' ? true : undefined;
  const change = { ...changes.draft(flagName, after, options, setsRule), undoes: action.undoes };
  return keepingRollout(engine, change) ? { ...change, keepsRollout: true } : change;
}

/** A button in a list leads back there, to the same search. */
function wayBack({ fields, flagPath }: AdminRequest, done?: string): string {
  const query = new URLSearchParams(fields.back);
  if (done) query.set('done', done);
  const path = fields.from === 'overrides' ? '/overrides' : fields.back ? '/features' : flagPath;
  return `${path}?${query.toString()}`.replace(/\?$/, '');
}

export async function confirmChange(request: AdminRequest, error?: Refusal): Promise<void> {
  const { fields } = request;
  if (!fields.action) return request.redirect(request.flagPath);
  try {
    const change = changeFor(request, await actionOf(request), {});
    if (!change) return request.redirect(wayBack(request, 'same'));
    renderConfirmation(request, change, error);
  } catch (thrown) {
    if (FORMS.has(fields.action)) await showForm(request, refusalOf(thrown));
    else await renderFlag(request, { error: refusalOf(thrown) });
  }
}

/** What the change's description can't know, since it depends on how the change was asked for. */
function noticesFor(request: AdminRequest, change: PendingChange, after: FlagDefinition): string[] {
  const { fields, flag, engine, leftOut } = request;
  const { revision = 0, author } = engine.lastChange(flag.name) ?? {};
  const later = revision - Number(fields.opened);
  const changes = `${counted(later, 'later change')}, ${later > 1 ? 'the last ' : ''}by ${author ?? 'someone'}`;
  const isAudience = fields.action === 'audience' && listOf(request) === 'rule';
  const ended = recentRollout(engine, flag.name)?.state;
  const bringsBack = !change.rollout && (fields.action === 'on' || fields.action === 'undo');
  const [had, has] = [flag, after].map(({ variants = [] }) => variants.map(({ name }) => name));
  const lacking = without(withValues(engine.flagInFile(flag.name)!), [
    ...withValues(after),
    ...had!,
  ]);
  const valueless = lacking.filter((name) => has!.includes(name));
  return [
    leftOut.size > 0 &&
      `Left out as a heading or a gap: ${joinWords([...leftOut].map(quote), 'and', 10)}. If one is meant, go back and put it in quotes.`,
    ...nearMisses(engine, after),
    valueless.length > 0 &&
      `These variants have a value in the config file, and none here: ${joinWords(valueless.map(quote), 'and', 10)}. To keep the values, use Undo, or Edit as YAML.`,
    bringsBack &&
      (ended === 'rolled-back' || ended === 'stopped') &&
      `Its guarded rollout was ${ended.replace('-', ' ')}, and this does not start it again. Nothing will take the flag back if it fails.`,
    fields.action === 'rollout' &&
      toAudiences(after.rule).length > toAudiences(flag.rule).length &&
      targetsOf(request).some(({ key, from }) => key === fields.reach && from > 0) &&
      'The percentage that the flag has now goes by another id, so it is not widened. It stays, and the rollout adds an audience of its own. To widen it, go back and answer "No" about signing in.',
    later > 0 &&
      (fields.action === 'undo'
        ? `This also undoes ${changes}.`
        : `Since you began, the flag has had ${changes}. This is what yours does now.`),
    isAudience &&
      !!latestKill(engine, flag.name) &&
      'The audiences that it had before it was turned off do not come back. To keep them, press "Turn back on" first.',
    change.limit === 'lifted' &&
      !['keep', 'reset', 'off', 'undo'].includes(fields.action!) &&
      'The override and the config file disagree. This starts from who has the flag now, and replaces that override.',
  ].filter((notice) => notice !== false);
}

function renderConfirmation(request: AdminRequest, change: PendingChange, error?: Refusal): void {
  const { engine, fields, flag, wording } = request;
  const [, after] = sidesOf(engine, change);
  const [version, result] = [versionFor(engine, change), shortDigest(change.after)];
  request.render('confirm', {
    title: 'Confirm the change',
    flag,
    description: describeOverride(engine, change, wording),
    yaml: [flag, after].map((each) => printAbridged(ruleOf(each))),
    notices: noticesFor(request, change, after),
    killLines: error?.status === 503 && isTurnedOff(after) && linesToKill(engine, flag.name),
    hiddenFields: { ...fields, comment: undefined, version, result },
    comment: fields.comment,
    cancel: !FORMS.has(fields.action) && request.url(wayBack(request)),
    error,
  });
}

export async function saveChange(request: AdminRequest): Promise<void> {
  const { engine, fields, author, role, monitor } = request;
  const options = { author, comment: fields.comment };
  try {
    const action = await actionOf(request);
    await request.write(options, () => {
      const change = changeFor(request, action, options);
      if (!change) return [];
      if (fields.action !== 'off' && hasChangedSince(engine, change, fields.version))
        throw conflict(request);
      if (role !== 'editor') return newProposals(engine, [change]);
      return draftsFor(engine, monitor, change, options);
    });
  } catch (thrown) {
    return confirmChange(request, refusalOf(thrown));
  }
  request.redirect(wayBack(request, role === 'editor' ? 'saved' : 'proposed'));
}

function conflict({ engine, flagName, fields }: AdminRequest): Error {
  const wasStored = parseInt(fields.version ?? '') !== engine.revisionOf(flagName);
  const who = (wasStored && engine.lastChange(flagName)?.author) || 'Someone';
  const message = `${who} changed this flag while you were looking, so nothing was saved. This is what your change does now. Check it, and confirm again.`;
  return engine.changes.conflict(flagName, message);
}
