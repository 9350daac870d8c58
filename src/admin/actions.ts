// From the fields of a form or a button to the override that they ask for.
import type { Change, RuleInput } from '../features/change';
import type { AdminRequest } from './admin-request';
import { FlagEditor, type AudienceList } from './flag-editor';
import { AudienceForm } from './forms/audience-form';
import { readVariants } from './forms/variants-form';
import { badRequest } from './refusals';

const CHANGES_TO_LOOK_BACK = 1000;

/** It runs on the store's latest state, perhaps more than once. */
export type Action = (editor: FlagEditor) => RuleInput | null;

/** The actions that have a form. */
export const FORMS = ['audience', 'variants', 'yaml'];

export const editorOf = ({ engine, flag }: AdminRequest): FlagEditor =>
  new FlagEditor(engine.live, flag.name);

export const listOf = ({ fields }: AdminRequest): AudienceList =>
  fields.list === 'except' ? 'except' : 'rule';

export const longHistory = ({ engine, flag }: AdminRequest): Promise<Change[]> =>
  engine.history({ name: flag.name, limit: CHANGES_TO_LOOK_BACK });

export function audienceFormOf(request: AdminRequest, editor: FlagEditor): AudienceForm {
  const { fields, wording, zone } = request;
  const audience = editor.audienceInForm(listOf(request), fields.audience);
  return new AudienceForm(editor.flag.name, audience, fields, wording.filters, zone);
}

function typedAudience(request: AdminRequest, editor: FlagEditor): RuleInput | null {
  const [list, key] = [listOf(request), request.fields.audience];
  const audience = audienceFormOf(request, editor).read();
  if (audience.length > 0 || editor.audience(list, key)?.length === 0) {
    return editor.withAudience(list, key, audience);
  }
  // An audience with no conditions is everyone, which nobody should get by clearing a field.
  throw badRequest(
    key
      ? 'Every field is empty. To take this away, go back to the flag and press Remove.'
      : `Fill in at least one field.${list === 'rule' ? ' For everyone, press "Turn on for everyone" on the flag\'s page.' : ''}`,
  );
}

export async function actionOf(request: AdminRequest): Promise<Action> {
  const { fields, engine, flag } = request;
  switch (fields.action) {
    case 'audience':
      return (editor) => typedAudience(request, editor);
    case 'remove':
      return (editor) => editor.withAudience(listOf(request), fields.audience);
    case 'variants':
      return (editor) => editor.with({ variants: readVariants(fields, editor.flag.variants) });
    case 'yaml':
      return (editor) => editor.withYaml(fields.yaml ?? '');
    case 'everyone':
      return (editor) => editor.with({ rule: { filter: 'enabled' } });
    case 'off':
      return (editor) => editor.with({ rule: { filter: 'disabled' } });
    case 'on': {
      const history = await longHistory(request);
      return (editor) => editor.turnedBackOn(history);
    }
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
