import { parseOverride } from '../../config/override-text';
import { inShorthand } from '../../config/print-yaml';
import { readOverrideData } from '../../config/read/read-override';
import { ruleOfAudience, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FilterRegistry } from '../../rules/registry';
import { badRequest } from '../request/refusals';
import { conditionFields } from './conditions';
import type { Choices, ConditionFields, Fields, Input, PostedForm } from './field';
import { printAbridged, withListsBack } from './long-lists';

const MOST_ATTRIBUTES = 20;

interface Slot {
  fields: ConditionFields;
  old: Rule | undefined;
  shown: Fields;
  /** As they would be with no condition. */
  blank: Fields;
}

interface Section {
  title: string;
  example: string;
  inputs: (Input | Input[])[];
  isOpen: boolean;
}

/** An audience as a form. A condition whose fields are not touched stays exactly as it is. */
export class AudienceForm {
  /** The conditions that have no fields, and open as YAML. */
  readonly others: Audience;
  readonly #slots: Slot[];

  constructor(
    private readonly flag: string,
    private readonly audience: Audience,
    private readonly form: PostedForm,
    private readonly filters: FilterRegistry,
  ) {
    const { typed, zone } = form;
    const needed = [
      audience.filter(({ filter }) => filter === 'attribute').length + 1,
      Object.keys(typed).filter((key) => /^operator\d+$/.test(key)).length,
    ];
    const rows = Math.min(MOST_ATTRIBUTES, Math.max(2, ...needed));
    const left = [...audience];
    this.#slots = conditionFields(rows)
      .filter(({ filter }) => filters.isBuiltIn({ filter }))
      .map((fields) => {
        const fits = (rule: Rule): boolean =>
          rule.filter === fields.filter && (fields.fits?.(rule) ?? true);
        const old = left.some(fits) ? left.splice(left.findIndex(fits), 1)[0] : undefined;
        return { fields, old, shown: fields.show(old, zone), blank: fields.show(undefined, zone) };
      });
    this.others = left;
  }

  /** A filter that the app has replaced has none. One that `values` has something for is open. */
  sections(choices: Choices, values: Fields): Section[] {
    const sections = new Map<object, Section>();
    for (const { fields, old, blank } of this.#slots) {
      const section = sections.get(fields.section) ?? {
        ...fields.section,
        inputs: [],
        isOpen: false,
      };
      section.inputs.push(...fields.inputs(choices, old));
      section.isOpen ||=
        !!old || Object.keys(blank).some((key) => blank[key] === '' && values[key]);
      if (section.inputs.length > 0) sections.set(fields.section, section);
    }
    return [...sections.values()];
  }

  /** The fields as they start. */
  get values(): Fields {
    const yaml =
      this.others.length > 0 ? printAbridged(inShorthand(ruleOfAudience(this.others))) : '';
    return Object.assign({ yaml }, ...this.#slots.map(({ shown }) => shown)) as Fields;
  }

  /** The audience that was typed. Its conditions keep their places, and new ones come last. */
  read(): Audience {
    const { form, audience, others } = this;
    const edited = new Map<Rule, Rule[]>();
    const added: Rule[] = [];
    const put = (old: Rule | undefined, rules: Rule[]): unknown =>
      old ? edited.set(old, rules) : added.push(...rules);

    for (const { fields, old, shown } of this.#slots) {
      if (!this.#isTouched(shown)) continue;
      const rules = [fields.read(form, old, shown) ?? []].flat();
      // No field shows it, and without it a value that is meant would be refused.
      put(old, old?.asWritten ? rules.map((rule) => ({ ...rule, asWritten: true })) : rules);
    }
    if (this.#isTouched({ yaml: this.values.yaml })) {
      for (const other of others) put(other, []);
      put(others[0], this.#fromYaml(form.typed.yaml ?? ''));
    }
    return [...audience.flatMap((rule) => edited.get(rule) ?? [rule]), ...added];
  }

  #isTouched(shown: Fields): boolean {
    const plain = (text = ''): string => text.replace(/\r\n?/g, '\n').trim();
    return Object.keys(shown).some((key) => plain(this.form.typed[key]) !== plain(shown[key]));
  }

  #fromYaml(text: string): Rule[] {
    if (text.trim() === '') return [];
    const data = withListsBack(parseOverride(this.flag, text, this.filters), this.others);
    const { rule, ...fields } = readOverrideData(this.flag, data, this.filters);
    const [field] = Object.keys(fields);
    if (field) throw badRequest(`"${field}" belongs to the whole flag, and not to an audience.`);
    return rule!.filter === 'all' ? (rule!.of as Rule[]) : [rule!];
  }
}
