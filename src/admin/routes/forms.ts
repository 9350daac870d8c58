// The pages with a form for a flag.
import { ruleOfAudience } from '../../rules/audiences';
import { audienceInWords, prerequisiteInWords } from '../../rules/words/audience-words';
import { variantsInWords } from '../../rules/words/audience-words';
import { whoMatches } from '../../rules/words/rule-words';
import { zoneNames } from '../describe/zone';
import { audienceFormOf, editorOf, listOf } from '../editing/actions';
import type { FlagEditor } from '../editing/flag-editor';
import type { Fields } from '../forms/field';
import { rolloutValues, targetsOf } from '../forms/rollout-form';
import { variantFields } from '../forms/variants-form';
import { ifAvailable } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import type { Refusal } from '../request/refusals';

const MOST_SUGGESTIONS = 200;

type Form = { title: string; values: Fields } & Record<string, unknown>;
type FormMaker = (editor: FlagEditor, request: AdminRequest) => Form | Promise<Form>;

/** By the name of their action. */
export const FORMS = new Map<string | undefined, FormMaker>([
  ['audience', audienceForm],
  ['variants', variantsForm],
  ['yaml', ({ yaml }) => ({ title: 'Edit as YAML', values: { yaml } })],
  ['rollout', rolloutForm],
]);

/** The form for an action, as it starts, or with what has been typed into it. */
export async function showForm(request: AdminRequest, error?: Refusal): Promise<void> {
  const { fields, engine, flag } = request;
  const { action, list, audience, comment, opened = `${engine.revisionOf(flag.name)}` } = fields;
  const makeForm = FORMS.get(action);
  if (!makeForm) return request.redirect(request.flagPath);
  engine.changes.checkIsChangeable(flag.name);
  const editor = editorOf(request);
  const isTyped = fields.typed !== undefined;
  // Coming back to a form whose audience has since been saved, or removed.
  if (!isTyped && audience && !editor.audience(listOf(request), audience))
    return request.redirect(request.flagPath);
  const form = await makeForm(editor, request);
  request.render(`form-${action}`, {
    ...form,
    values: isTyped ? fields : form.values,
    flag,
    hiddenFields: { action, list, audience, comment, opened },
    error,
  });
}

function audienceForm(editor: FlagEditor, request: AdminRequest): Form {
  const { wording, zone, engine, fields } = request;
  const list = listOf(request);
  const found = editor.audience(list, fields.audience);
  const audience = found && editor.ownConditions(list, found);
  const form = audienceFormOf(request, audience ?? []);
  const noun = list === 'rule' ? 'audience' : 'exception';
  const { flags, segments } = engine.snapshot.definitions;
  const attributes = [...[...flags.values()].map(({ rule }) => rule), ...segments.values()]
    .flatMap((rule) => wording.filters.flatten(rule))
    .flatMap((rule) => (rule.filter === 'attribute' ? String(rule.name) : []));
  const zones = [form.values.zone, fields.zone, zone.name, ...zoneNames()];
  const choices = {
    segments: [...segments.keys()],
    attributes: [...new Set(attributes)].slice(0, MOST_SUGGESTIONS),
    zones: [...new Set(zones)].flatMap((name) => name || []),
  };
  return {
    title: `${fields.audience ? 'Edit the' : 'Add an'} ${noun}`,
    values: form.values,
    noun,
    onlyWhen: list === 'rule' && editor.prerequisites.map(prerequisiteInWords),
    now: audience && audienceInWords(audience, wording),
    sections: form.sections(choices, fields.typed === undefined ? form.values : fields),
    others: form.others.length > 0 && whoMatches(ruleOfAudience(form.others), wording),
  };
}

async function rolloutForm(editor: FlagEditor, request: AdminRequest): Promise<Form> {
  const pages = await ifAvailable(request.monitor, async (monitor) => {
    await monitor.flush();
    // The monitor sees the dashboard's pages too, and none of them is a goal.
    const ours = `${request.req.baseUrl || '/features'}/`;
    return (await monitor.reader.pages()).filter((page) => !`${page}/`.startsWith(ours));
  });
  const targets = targetsOf(request);
  return {
    title: 'Start a guarded rollout',
    values: rolloutValues(targets),
    onlyWhen: editor.prerequisites.map(prerequisiteInWords),
    targets,
    pages,
  };
}

function variantsForm({ flag: { variants } }: FlagEditor): Form {
  const title = variants ? 'Edit the variants' : 'Add variants';
  return { title, ...variantFields(variants), now: variants && variantsInWords(variants) };
}
