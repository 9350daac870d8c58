// From the fields of a form or a button to the override that they ask for.
import type { RuleInput } from '../../features/history/change';
import { shortDigest } from '../../features/history/digests';
import { recentRollout } from '../../features/history/rollout-entry';
import type { Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { isRollout } from '../../rules/rollout';
import { AudienceForm } from '../forms/audience-form';
import { readRollout, targetsOf } from '../forms/rollout-form';
import { readVariants } from '../forms/variants-form';
import { requireMonitor, type RolloutOrder } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import { badRequest } from '../request/refusals';
import { FlagEditor, type AudienceList } from './flag-editor';

/** It runs on the store's latest state, perhaps more than once. */
export type Action = ((editor: FlagEditor) => RuleInput | null) & { undoes?: number };

export const editorOf = ({ engine, flag }: AdminRequest): FlagEditor =>
  new FlagEditor(engine, flag.name);

export const listOf = ({ fields }: AdminRequest): AudienceList =>
  fields.list === 'except' ? 'except' : 'rule';

export function audienceFormOf(request: AdminRequest, opened: Audience): AudienceForm {
  const { fields: typed, engine, zone, leftOut, flagName } = request;
  return new AudienceForm(flagName, opened, { typed, zone, leftOut }, engine.filters);
}

/** Replaces the audience that the fields name by what `edit` makes of it, or adds one. */
function editingAudience(request: AdminRequest, edit?: typeof typedAudience): Action {
  const { audience: key, result } = request.fields;
  const list = listOf(request);
  return (editor) => {
    const opened = key ? editor.audience(list, key) : [];
    if (opened)
      return editor.withAudience(list, key, edit?.(request, editor.ownConditions(list, opened)));
    // The second half of a double click finds the audience gone, and its own result in place.
    if (result === shortDigest(editor.stored)) return editor.inForce;
    const message =
      'This audience has been changed since you began, here or in the config file, so nothing was saved. Go back to the flag, and start again from what it is now.';
    throw request.engine.changes.conflict(request.flagName, message);
  };
}

function typedAudience(request: AdminRequest, opened: Audience): Audience {
  const [list, key] = [listOf(request), request.fields.audience];
  // With the flag's own seed, an exception for 10% would be exactly the first 10% to get the flag.
  const seeded = (rule: Rule): Rule =>
    list === 'except' && rule.filter === 'percentage' && !opened.some(isRollout)
      ? { seed: `${request.flagName}:except`, ...rule }
      : rule;
  const audience = audienceFormOf(request, opened).read().map(seeded);
  if (audience.length > 0 || (key && opened.length === 0)) return audience;
  // An audience with no conditions is everyone, which nobody should get by clearing a field.
  throw badRequest(
    key
      ? 'Every field is empty. To take this away, go back to the flag and press Remove.'
      : `Fill in at least one field.${list === 'rule' ? ' For everyone, press "Turn on for everyone" on the flag\'s page.' : ''}`,
  );
}

export async function actionOf(request: AdminRequest): Promise<Action | RolloutOrder> {
  const { fields, engine, flag } = request;
  switch (fields.action) {
    case 'audience':
      return editingAudience(request, typedAudience);
    case 'remove':
      return editingAudience(request);
    case 'opt-out':
      return (editor) => editor.withOptOut();
    case 'variants':
      return (editor) => editor.with({ variants: readVariants(fields, editor.flag.variants) });
    case 'yaml':
      return (editor) => editor.withYaml(fields.yaml ?? '');
    case 'everyone':
      return (editor) => editor.forEveryone();
    case 'remove-prerequisite':
      return (editor) => editor.withoutPrerequisite(fields.prerequisite);
    case 'off':
      return (editor) => editor.with({ rule: { filter: 'disabled' } });
    case 'on': {
      const rollout = request.monitor && recentRollout(engine, flag.name);
      if (rollout?.state === 'rolled-back') {
        if (rollout.settings) return { action: 'start', settings: rollout.settings };
        throw badRequest('The plan of that rollout was not kept. Start a new guarded rollout.');
      }
      const turningOff = await editorOf(request).changeThatTurnedOff();
      return (editor) => editor.turnedBackOn(turningOff);
    }
    case 'rollout': {
      const settings = readRollout(
        fields,
        targetsOf(request),
        requireMonitor(request.monitor).rollouts,
      );
      return { action: 'start', settings };
    }
    case 'stop':
    case 'pause':
    case 'resume':
      return { action: fields.action };
    case 'keep':
      return (editor) => editor.stored;
    case 'reset':
      return () => null;
    case 'undo': {
      const change = await engine.changes.find(fields.change ?? '');
      if (change.name === flag.name)
        return Object.assign(() => change.before, { undoes: change.revision });
      throw badRequest('That change was made to another flag.');
    }
    default:
      throw badRequest("That form is out of date. Reload the flag's page, and try again.");
  }
}
