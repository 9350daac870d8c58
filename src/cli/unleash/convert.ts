// Converts each of Unleash's features, with its segments and dependencies, to a flag.
import { FLAG_NAME_RULES, isFlagName } from '../../rules/flag';
import { DEFAULT_ID } from '../../rules/variants-id';
import { quote } from '../../support/words';
import { convertConstraint } from './constraints';
import { allOf, anyOf, attempt, checked, not, toRule, Unconvertible } from './converted-rules';
import type { ConvertedRule, RuleData } from './converted-rules';
import type { Dependency, Feature, Segment, Strategy } from './schema';
import type { Source } from './source';
import { convertStrategy } from './strategies';
import { convertVariants, type VariantFields } from './variants';

export interface Note {
  flag: string;
  message: string;
  /** Some answers may now differ from Unleash's. */
  lost: boolean;
}

export interface Conversion {
  config: { features: Record<string, RuleData>; segments?: Record<string, RuleData> };
  /** The rules of flags that are switched off, for the day when they are switched on. */
  dormant: Map<string, RuleData>;
  notes: Note[];
}

interface Converted {
  rule: ConvertedRule;
  fields: VariantFields;
  /** When it is not exact, it is on for fewer visitors than in Unleash, and never for more. */
  isExact: boolean;
  hasExactVariants: boolean;
}

const LOST: Converted = { rule: false, fields: {}, isExact: false, hasExactVariants: false };

const USE_THE_API = 'import the body of /api/client/features, which has them';

export const convert = (source: Source): Conversion => new Converter(source).convertAll();

class Converter {
  readonly #converted = new Map<string, Converted>();
  readonly #segments = new Map<Segment['id'], [name: string, rule: RuleData]>();
  readonly #notes = new Map<string, Note>();

  constructor(private readonly source: Source) {}

  convertAll(): Conversion {
    const dormant = new Map<string, RuleData>();
    const features: [string, RuleData][] = [];
    for (const [name, feature] of this.source.features) {
      if (!isFlagName(name)) {
        this.#note(name, `It is left out, because a name here is ${FLAG_NAME_RULES}.`);
        continue;
      }
      const { rule, fields } = this.#feature(name);
      const { enabled, description } = typeof feature === 'string' ? ({} as Feature) : feature;
      if (!enabled && typeof rule !== 'boolean') dormant.set(name, rule);
      features.push([
        name,
        { ...toRule(!!enabled && rule), ...fields, ...(description && { description }) },
      ]);
    }
    const segments = this.#segments.size > 0 && {
      segments: Object.fromEntries(this.#segments.values()),
    };
    const config = { features: Object.fromEntries(features), ...segments };
    return { config, dormant, notes: [...this.#notes.values()] };
  }

  #feature(name: string): Converted {
    if (!this.#converted.has(name)) {
      const feature = this.source.features.get(name)!;
      if (typeof feature === 'string')
        this.#note(name, `It is off, because it is malformed (${feature}).`);
      this.#converted.set(name, typeof feature === 'string' ? LOST : this.#convert(feature));
    }
    return this.#converted.get(name)!;
  }

  #convert(feature: Feature): Converted {
    const { name } = feature;
    let [isExact, hasExactVariants] = [true, true];
    const orLost = (outcome: string, convertPart: () => ConvertedRule): ConvertedRule | undefined =>
      attempt(convertPart, (cause) => {
        isExact = false;
        this.#note(name, `${outcome}, because ${cause}.`);
      });

    const active = feature.strategies.filter(({ disabled }) => !disabled);
    const rules = active.map((strategy) =>
      orLost(`Its strategy ${quote(strategy.name)} is left out`, () =>
        this.#strategy(strategy, name),
      ),
    );
    const needs = feature.dependencies.map((dependency) =>
      orLost('It is off', () => this.#dependency(dependency, name)),
    );
    // Strategies are tried in order, so none is reached after one that always holds.
    const reachable = active.slice(0, rules.indexOf(true) + 1 || undefined);
    const deciding = reachable.filter((_strategy, index) => rules[index] !== false);
    const fields = convertVariants(feature, deciding, (message) => {
      hasExactVariants = false;
      this.#note(name, message);
    });

    if (feature.strategies.length === 0)
      rules.push(orLost('It is off', () => this.#withoutStrategies(feature)));
    const matches = anyOf(rules.map((each) => each ?? false));
    const rule = allOf([...needs.map((need) => need ?? false), matches]);
    // Variants here would follow the rule's id, and Unleash's do not.
    const isSplit =
      fields.variants && fields.variants.filter(({ weight }) => weight > 0).length > 1;
    if (isSplit && /"by":/.test(JSON.stringify(rule))) fields.variantsBy ??= DEFAULT_ID;
    return { rule, fields, isExact, hasExactVariants };
  }

  /** To a client, no strategies means everyone. An export may only have left them out. */
  #withoutStrategies({ enabled }: Feature): ConvertedRule {
    if (!enabled || !this.source.isExport) return true;
    const cause = 'the export has none of its strategies, as for a release plan';
    throw new Unconvertible(`${cause}; ${USE_THE_API}`);
  }

  #strategy(strategy: Strategy, flag: string): ConvertedRule {
    const constraints = strategy.constraints.map(convertConstraint);
    const segments = strategy.segments.map((id) => this.#segment(id));
    return checked(allOf([...constraints, ...segments, convertStrategy(strategy, flag)]));
  }

  #segment(id: Segment['id']): ConvertedRule {
    if (!this.#segments.has(id)) {
      const { name, constraints } = this.source.segments.get(id) ?? {};
      if (!constraints) {
        const cause = `the file lacks the constraints of segment ${quote(name ?? `${id}`)}`;
        throw new Unconvertible(`${cause}; ${USE_THE_API}`);
      }
      const rule = toRule(checked(allOf(constraints.map(convertConstraint))));
      this.#segments.set(id, [this.#segmentName(name ?? `segment-${id}`), rule]);
    }
    return { filter: 'segment', segment: this.#segments.get(id)![0] };
  }

  #segmentName(given: string): string {
    const base = given.replace(/[^\p{L}\p{M}\p{Nd}_-]+/gu, '-').replace(/^-|-$/g, '');
    const taken = new Set([...this.#segments.values()].map(([name]) => name));
    const stem = isFlagName(`${base}-99999`) && base !== '' ? base : 'segment';
    let name = stem;
    for (let copy = 2; taken.has(name); copy++) name = `${stem}-${copy}`;
    return name;
  }

  #dependency({ feature: name, enabled, variants }: Dependency, child: string): ConvertedRule {
    const parent = this.source.features.get(name);
    const needs = `it depends on ${quote(name)}`;
    if (parent === undefined) throw new Unconvertible(`${needs}, which is not in the file`);
    if (typeof parent === 'string' || !isFlagName(name)) {
      throw new Unconvertible(`${needs}, which could not be converted`);
    }
    if (parent.dependencies.length > 0) {
      this.#note(child, `It is off, as in Unleash: ${needs}, which has dependencies too.`, false);
      return false;
    }
    const { fields, isExact, hasExactVariants } = this.#feature(name);
    const isOn: ConvertedRule = { filter: 'feature', feature: name };
    const isPartial = parent.enabled && !isExact;
    if (enabled === false) {
      if (isPartial)
        throw new Unconvertible(`${needs} being off, and that was converted only in part`);
      return not(isOn);
    }
    if (isPartial) this.#note(child, `It may be off more often: ${needs}, converted only in part.`);
    if (variants.length === 0) return isOn;
    if (!hasExactVariants) throw new Unconvertible(`${needs}, whose variants could not be kept`);
    // The client calls it "disabled" when there is no variant.
    if (!fields.variants) return variants.includes('disabled') && isOn;
    const variant = variants.filter((each) =>
      fields.variants!.some((known) => known.name === each),
    );
    return variant.length > 0 && { ...isOn, variant };
  }

  #note(flag: string, message: string, lost = true): void {
    this.#notes.set(`${flag} ${message}`, { flag, message, lost });
  }
}
