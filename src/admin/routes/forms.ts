import { ruleOfAudience } from '../../rules/audiences';
import { audienceFormOf, editorOf, FORMS, listOf } from '../editing/actions';
import type { AdminRequest } from '../request/admin-request';
import type { FlagEditor } from '../editing/flag-editor';
import type { Fields } from '../forms/field';
import { reachesOf, rolloutValues } from '../forms/rollout-form';
import { variantRows, variantValues } from '../forms/variants-form';
import { ifAvailable } from '../monitoring';
import type { Refusal } from '../request/refusals';
import {
  audienceInWords,
  prerequisiteInWords,
  variantsInWords,
} from '../../rules/words/audience-words';
import { whoMatches } from '../../rules/words/rule-words';
import { zoneNames } from '../describe/zone';

const MOST_SUGGESTIONS = 200;

type Form = { title: string; values: Fields } & Record<string, unknown>;

const FORM_DATA: Record<
  string,
  (editor: FlagEditor, request: AdminRequest) => Form | Promise<Form>
> = {
  audience: audienceForm,
  variants: variantsForm,
  yaml: ({ yaml }) => ({ title: 'Edit as YAML', values: { yaml } }),
  rollout: rolloutForm,
};

/** The form for an action, as it starts, or with what has been typed into it. */
export async function showForm(request: AdminRequest, error?: Refusal): Promise<void> {
  const { fields, engine, flag } = request;
  const action = fields.action ?? '';
  if (!FORMS.includes(action)) return request.redirect(request.flagPath);
  engine.changes.checkIsChangeable(flag.name);
  const editor = editorOf(request);
  const isTyped = fields.typed !== undefined;
  // Coming back to a form whose audience has since been saved, or removed.
  if (!isTyped && fields.audience && !editor.audience(listOf(request), fields.audience)) {
    return request.redirect(request.flagPath);
  }
  const form = await FORM_DATA[action]!(editor, request);
  request.render(`form-${action}`, {
    ...form,
    values: isTyped ? fields : form.values,
    flag,
    path: request.url(request.flagPath),
    carried: {
      action,
      list: fields.list,
      audience: fields.audience,
      comment: fields.comment,
      opened: fields.opened ?? String(engine.revisionOf(flag.name)),
    },
    error,
  });
}

function audienceForm(editor: FlagEditor, request: AdminRequest): Form {
  const { wording, zone, engine, fields } = request;
  const list = listOf(request);
  const { opened, now } = editor.trace(list, fields.audience, []);
  const audience = now && editor.ownConditions(list, now);
  const form = audienceFormOf(request, editor.ownConditions(list, opened));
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
    title: `${audience ? 'Edit the' : 'Add an'} ${noun}`,
    values: form.values,
    noun,
    onlyWhen: list === 'rule' && editor.prerequisites.map(prerequisiteInWords),
    now: audience && audienceInWords(audience, wording),
    sections: form.sections(choices, fields.typed === undefined ? form.values : fields),
    others: form.others.length > 0 && whoMatches(ruleOfAudience(form.others), wording),
  };
}

const OWN_PAGE =
  /^\/(assets\/\w+\.css|features|who|recentchanges|export|import|overrides|reviews)\b/;

/** The monitor sees the dashboard's pages too, and none of them is a goal. */
const isOwnPage = ({ req: { baseUrl } }: AdminRequest, page: string): boolean =>
  baseUrl !== '' && page.startsWith(baseUrl) && OWN_PAGE.test(page.slice(baseUrl.length));

async function rolloutForm(
  { flag, prerequisites }: FlagEditor,
  request: AdminRequest,
): Promise<Form> {
  const { engine, wording } = request;
  const pages = await ifAvailable(request.monitor, async (monitor) => {
    await monitor.flush();
    return (await monitor.reader.pages()).filter((page) => !isOwnPage(request, page));
  });
  const reaches = reachesOf(flag, engine.snapshot.definitions, wording);
  return {
    title: 'Start a guarded rollout',
    values: rolloutValues(reaches),
    onlyWhen: prerequisites.map(prerequisiteInWords),
    reaches,
    pages,
  };
}

function variantsForm({ flag: { variants } }: FlagEditor): Form {
  return {
    title: variants ? 'Edit the variants' : 'Add variants',
    values: variantValues(variants),
    rows: variantRows(variants),
    now: variants && variantsInWords(variants),
  };
}
