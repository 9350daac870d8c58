// Every change on the pages is confirmed, then saved. Both steps work the change out from the
// action's fields, so what is saved is what was shown unless the flag has moved in between.
import type { ChangeOptions } from '../../features/history/change';
import { keepingRollout, recentRollout } from '../../features/history/rollout-entry';
import { isTurnedOff, toAudiences } from '../../rules/audiences';
import type { Draft } from '../../stores/store';
import { counted, joinWords } from '../../support/words';
import { actionOf, editorOf, FORMS, listOf, type Action } from '../editing/actions';
import { hasChangedSince, versionFor } from '../../features/history/versions';
import type { AdminRequest } from '../request/admin-request';
import { flagUnder } from '../../features/overrides/flag-under';
import { describeOverride, sidesOf } from '../describe/describe-override';
import { nearMisses } from '../describe/near-misses';
import { authorsSinceOpened } from '../editing/look-back';
import { printAbridged } from '../forms/long-lists';
import { reachesOf } from '../forms/rollout-form';
import { linesToKill } from '../editing/kill-in-file';
import { draftsFor, needed, wantedBy, type Order, type Wanted } from '../monitoring';
import { ruleOf } from '../../features/flag-summary';
import { newProposals } from '../editing/proposals';
import { refusalOf, type Refusal } from '../request/refusals';
import { Zone } from '../describe/zone';
import { renderFlag } from './flag';
import { showForm } from './forms';

/** The checked change, or `undefined` if the flag is already like that. */
function changeFor(
  request: AdminRequest,
  action: Action | Order,
  options: ChangeOptions,
): Wanted | undefined {
  const { engine, flagName } = request;
  const { changes } = engine;
  if (typeof action !== 'function') {
    const monitor = needed(request.monitor);
    const isRepeat = monitor.rollouts.isRepeat(flagName, action, request.author ?? null);
    return isRepeat ? undefined : wantedBy(monitor, flagName, action, options);
  }
  const editor = editorOf(request);
  const wanted = action(editor);
  const { action: button } = request.fields;
  // Even where the file has the flag off, these say something that the override does not.
  const isNews = !!editor.flag.limit && (button === 'keep' || button === 'off');
  if (!isNews && (wanted === editor.stored || button === 'keep')) return undefined;
  const after = wanted === null ? null : changes.toOverride(flagName, wanted);
  if (!isNews && editor.isAlready(after)) return undefined;
  // An edit starts from who really has the flag, and so takes the place of any limit by the file.
  const setsRule = editor.flag.limit && button !== 'undo' ? true : undefined;
  const change = changes.draft(flagName, after, options, setsRule);
  return keepingRollout(engine, change) ? { ...change, keepsRollout: true } : change;
}

/** A button in the list leads back there, to the same search. */
function wayBack({ fields, flagPath }: AdminRequest, done?: string): string {
  const query = new URLSearchParams(fields.back);
  if (done) query.set('done', done);
  return `${fields.back ? '/features' : flagPath}?${query.toString()}`.replace(/\?$/, '');
}

export async function confirmChange(request: AdminRequest, error?: Refusal): Promise<void> {
  const { fields } = request;
  if (!fields.action) return request.redirect(request.flagPath);
  try {
    const change = changeFor(request, await actionOf(request), {});
    if (!change) return request.redirect(wayBack(request, 'same'));
    renderConfirmation(request, change, await noticesFor(request, change), error);
  } catch (thrown) {
    if (FORMS.includes(fields.action)) await showForm(request, refusalOf(thrown));
    else await renderFlag(request, { error: refusalOf(thrown) });
  }
}

/** Whether a rollout that was asked to widen an audience adds one. */
function widensNothing({ engine, flag, fields, wording }: AdminRequest, change: Wanted): boolean {
  const reaches = reachesOf(flag, engine.snapshot.definitions, wording);
  const [old, now] = sidesOf(engine, change).map(({ rule }) => toAudiences(rule).length);
  return now! > old! && reaches.some(({ key, from }) => key === fields.reach && from > 0);
}

/** What the change's description can't know, since it depends on how the change was asked for. */
async function noticesFor(request: AdminRequest, change: Wanted): Promise<string[]> {
  const { fields, flag, engine } = request;
  const later = await authorsSinceOpened(request);
  const authors = joinWords([...new Set(later.map((author) => author ?? 'someone'))], 'and', 3);
  const changes = `${counted(later.length, 'later change')}, by ${authors}`;
  const isAudience = fields.action === 'audience' && listOf(request) === 'rule';
  const ended = recentRollout(engine, flag.name)?.state;
  const bringsBack = !change.rollout && (fields.action === 'on' || fields.action === 'undo');
  return [
    ...nearMisses(request, flagUnder(engine, flag.name, change.after)),
    bringsBack &&
      (ended === 'rolled-back' || ended === 'stopped') &&
      `Its guarded rollout was ${ended.replace('-', ' ')}, and this does not start it again. Nothing will take the flag back if it fails.`,
    fields.action === 'rollout' &&
      widensNothing(request, change) &&
      'The percentage that the flag has now goes by another id, so it is not widened. It stays, and the rollout adds an audience of its own. To widen it, go back and answer "No" about signing in.',
    later.length > 0 &&
      (fields.action === 'undo'
        ? `This also undoes ${changes}.`
        : `Since you began, the flag has had ${changes}. This is what yours does now.`),
    isAudience &&
      isTurnedOff(flag) &&
      !!editorOf(request).whenLastOn([]) &&
      'The audiences that it had before it was turned off do not come back. To keep them, press "Turn back on" first.',
    change.limit === 'lifted' &&
      !['keep', 'reset', 'off', 'undo'].includes(fields.action!) &&
      'The override and the config file disagree. This starts from who has the flag now, and replaces that override.',
  ].filter((notice) => notice !== false);
}

function renderConfirmation(
  request: AdminRequest,
  change: Wanted,
  notices: string[],
  error?: Refusal,
): void {
  const { fields, flag } = request;
  // A schedule is confirmed in the zone that it was typed in.
  const zone = ((fields.start ?? fields.end) && Zone.find(fields.zone ?? '')) || request.zone;
  const wording = { ...request.wording, time: (text: string) => zone.formatTyped(text) };
  const { engine } = request;
  const { name } = flag;
  const hasForm = FORMS.includes(fields.action!);
  request.render('confirm', {
    title: 'Confirm the change',
    flag,
    path: request.url(request.flagPath),
    description: describeOverride(engine, change, wording),
    yaml: [flag, sidesOf(engine, change)[1]].map((each) => printAbridged(ruleOf(each))),
    notices,
    killLines: !change.rollout && linesToKill(engine, change, error),
    carried: {
      ...fields,
      comment: undefined,
      version: versionFor(engine, change),
    },
    comment: fields.comment,
    cancel: hasForm ? undefined : request.url(wayBack(request)),
    error,
  });
}

export async function saveChange(request: AdminRequest): Promise<void> {
  const { engine, fields, author, role, monitor } = request;
  const { changes } = engine;
  const options = { author, comment: fields.comment };
  try {
    const action = await actionOf(request);
    const written = await changes.write<Draft>(options, () => {
      const change = changeFor(request, action, options);
      if (!change) return [];
      if (fields.action !== 'off' && hasChangedSince(engine, change, fields.version))
        throw conflict(request);
      if (role !== 'editor') return newProposals(engine, [change]);
      return draftsFor(engine, monitor, change, options);
    });
    if (typeof action !== 'function') monitor!.rollouts.announce(written);
    request.announce(written);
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
