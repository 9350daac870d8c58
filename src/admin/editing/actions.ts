// From the fields of a form or a button to the override that they ask for.
import type { Change, RuleInput } from '../../features/history/change';
import type { Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { isRollout } from '../../rules/rollout';
import type { AdminRequest } from '../request/admin-request';
import { FlagEditor, keyOf, type AudienceList } from './flag-editor';
import { changeThatTurnedOff, changeToAudience } from './look-back';
import { AudienceForm } from '../forms/audience-form';
import { mergeAudience } from '../forms/merge';
import { reachesOf, readRollout, settingsOfRollback } from '../forms/rollout-form';
import { readVariants } from '../forms/variants-form';
import { needed, type Order } from '../monitoring';
import { badRequest } from '../request/refusals';

/** It runs on the store's latest state, perhaps more than once. */
export type Action = (editor: FlagEditor) => RuleInput | null;

/** The actions that have a form. */
export const FORMS = ['audience', 'variants', 'yaml', 'rollout'];

export const editorOf = ({ engine, flag }: AdminRequest): FlagEditor =>
  new FlagEditor(engine, flag.name);

export const listOf = ({ fields }: AdminRequest): AudienceList =>
  fields.list === 'except' ? 'except' : 'rule';

export function audienceFormOf(request: AdminRequest, opened: Audience): AudienceForm {
  const { fields, wording, zone, flagName } = request;
  return new AudienceForm(flagName, opened, fields, wording.filters, zone);
}

/** Another editor's change is in the history, and can be merged. An edit to the file is not. */
function traceAudience(
  request: AdminRequest,
  editor: FlagEditor,
  history: Change[],
): ReturnType<FlagEditor['trace']> {
  const { fields, engine, flagName } = request;
  const traced = editor.trace(listOf(request), fields.audience, history);
  if (!traced.isLost || fields.opened === undefined) return traced;
  const message =
    'The config file has changed this audience since you began, so nothing was saved. Go back to the flag, and start again from what it is now.';
  throw engine.changes.conflict(flagName, message);
}

function typedAudience(
  request: AdminRequest,
  editor: FlagEditor,
  history: Change[],
): RuleInput | null {
  const [list, key] = [listOf(request), request.fields.audience];
  const traced = traceAudience(request, editor, history);
  const opened = editor.ownConditions(list, traced.opened);
  const now = traced.now && editor.ownConditions(list, traced.now);
  // With the flag's own seed, an exception for 10% would be exactly the first 10% to get the flag.
  const seeded = (rule: Rule): Rule =>
    list === 'except' && rule.filter === 'percentage' && !opened.some(isRollout)
      ? { seed: `${editor.flag.name}:except`, ...rule }
      : rule;
  const typed = audienceFormOf(request, opened).read().map(seeded);
  const audience = now && traced.now !== traced.opened ? mergeAudience(opened, typed, now) : typed;
  if (audience.length > 0 || now?.length === 0) {
    return editor.withAudience(list, traced.now && keyOf(traced.now), audience);
  }
  // An audience with no conditions is everyone, which nobody should get by clearing a field.
  throw badRequest(
    key
      ? 'Every field is empty. To take this away, go back to the flag and press Remove.'
      : `Fill in at least one field.${list === 'rule' ? ' For everyone, press "Turn on for everyone" on the flag\'s page.' : ''}`,
  );
}

export async function actionOf(request: AdminRequest): Promise<Action | Order> {
  const { fields, engine, flag } = request;
  switch (fields.action) {
    case 'audience': {
      const history = await changeToAudience(request, listOf(request));
      return (editor) => typedAudience(request, editor, history);
    }
    case 'opt-out':
      return (editor) => editor.withOptOut();
    case 'remove': {
      const list = listOf(request);
      const history = await changeToAudience(request, list);
      return (editor) => {
        const { now } = traceAudience(request, editor, history);
        return editor.withAudience(list, now && keyOf(now));
      };
    }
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
      const settings = request.monitor && settingsOfRollback(engine, flag.name);
      if (settings) return { action: 'start', settings };
      const history = await changeThatTurnedOff(request);
      return (editor) => editor.turnedBackOn(history);
    }
    case 'rollout': {
      const reaches = reachesOf(flag, engine.snapshot.definitions, request.wording);
      return {
        action: 'start',
        settings: readRollout(fields, reaches, needed(request.monitor).rollouts),
      };
    }
    case 'stop':
    case 'pause':
    case 'resume':
      return { action: fields.action };
    case 'keep':
      return (editor) => editor.own;
    case 'reset':
      return () => null;
    case 'undo': {
      const change = await engine.changes.find(fields.change ?? '');
      if (change.name === flag.name) return () => change.before;
      throw badRequest('That change was made to another flag.');
    }
    default:
      throw badRequest("That form is out of date. Reload the flag's page, and try again.");
  }
}
