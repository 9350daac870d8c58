// What each action on a flag's page makes of its override. All of them leave the rest alone, and
// change nothing when repeated, which is what makes a double click or the Back button harmless.
import { isDeepStrictEqual } from 'node:util';
import { parseOverride, patchAsConfig } from '../../config/override-text';
import type { FlagPatch } from '../../config/read/read-flag';
import { readOverrideData } from '../../config/read/read-override';
import type { Engine } from '../../features/engine';
import type { ChangeEntry, RuleInput } from '../../features/history/change';
import { shortDigest } from '../../features/history/digests';
import { flagUnder } from '../../features/overrides/flag-under';
import {
  prerequisitesOf,
  withoutPrerequisites,
  withPrerequisites,
} from '../../features/overrides/prerequisites';
import { isTurnedOff, toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { mistakeIn, mistakeOf } from '../../rules/mistakes';
import { printAbridged, withListsBack } from '../forms/long-lists';
import { badRequest } from '../request/refusals';

const MOST_CHANGES = 1000;

export type AudienceList = 'rule' | 'except';
type Override = RuleInput | null;

/** Names an audience by its content, so that an edit finds it even after others have come and gone. */
export const keyOf = (audience: Audience): string => shortDigest(audience);

export class FlagEditor {
  readonly flag: FlagDefinition;
  /** The override as the store has it. */
  readonly stored: Override;
  /** What edits start from: the override, with any limit by the file written into it. */
  readonly inForce: Override;
  readonly prerequisites: Audience;

  constructor(
    private readonly engine: Engine,
    private readonly name: string,
  ) {
    this.flag = engine.flags.get(name)!;
    this.stored = engine.lastChange(name)?.after ?? null;
    this.inForce = this.flag.limit ? patchAsConfig(this.#limitedPatch()) : this.stored;
    this.prerequisites = prerequisitesOf(this.flag, engine.filters);
  }

  /** What the page and its form show of an audience, since prerequisites have a row of their own. */
  ownConditions(list: AudienceList, audience: Audience): Audience {
    return list === 'rule' ? withoutPrerequisites(audience, this.prerequisites) : audience;
  }

  /** Whether storing this would make no difference. */
  isAlready(after: Override): boolean {
    if (after === null || this.flag.broken) return isDeepStrictEqual(after, this.stored);
    const { source } = this.flag;
    return isDeepStrictEqual({ ...flagUnder(this.engine, this.name, after), source }, this.flag);
  }

  audience(list: AudienceList, key: string | undefined): Audience | undefined {
    return toAudiences(this.flag[list]).find((audience) => keyOf(audience) === key);
  }

  /** Puts an audience in the place of the one with this key, or last. With none, it removes. */
  withAudience(list: AudienceList, key: string | undefined, conditions?: Audience): Override {
    const before = toAudiences(this.flag[list]);
    const index = before.findIndex((each) => keyOf(each) === key);
    const audience =
      conditions && list === 'rule'
        ? withPrerequisites(conditions, this.prerequisites, before[index])
        : conditions;
    const after = before.filter((_, at) => at !== index);
    if (audience && !after.some((each) => isDeepStrictEqual(each, audience))) {
      after.splice(index < 0 ? after.length : index, 0, audience);
    }
    if (isDeepStrictEqual(before, after)) return this.inForce;
    if (list === 'rule') return this.with({ rule: toRule(after) });
    return this.with({ except: after.length > 0 ? toRule(after) : null });
  }

  forEveryone(): Override {
    return this.with({ rule: toRule([this.prerequisites]) });
  }

  /** Those who were invited to try the flag get it, unless they have switched back. */
  withOptOut(): Override {
    const audiences = toAudiences(this.flag.rule);
    if (!audiences.flat().some(this.isOptIn)) return this.inForce;
    const turned = (rule: Rule): Rule => (this.isOptIn(rule) ? { filter: 'opt-out' } : rule);
    return this.with({ rule: toRule(audiences.map((audience) => audience.map(turned))) });
  }

  readonly isOptIn = (rule: Rule): boolean =>
    rule.filter === 'opt-in' && this.engine.filters.isBuiltIn(rule);

  withoutPrerequisite(key: string | undefined): Override {
    const removed = this.prerequisites.filter((rule) => keyOf([rule]) === key);
    if (removed.length === 0) return this.inForce;
    if (isTurnedOff(this.flag))
      throw badRequest(
        'The flag is off. Turn it back on or add an audience, and then remove this.',
      );
    const audiences = toAudiences(this.flag.rule);
    return this.with({ rule: toRule(audiences.map((it) => withoutPrerequisites(it, removed))) });
  }

  /** The present override, with these fields replaced. */
  with(fields: FlagPatch): Override {
    // The file's likely mistake must not be copied into an override, where it could pass as meant.
    const mistake = mistakeIn(fields.rule) ?? mistakeIn(fields.except);
    if (mistake) throw badRequest(`Correct the config file first, or remove this: ${mistake}`);
    return this.#withUnchecked(fields);
  }

  #withUnchecked(fields: FlagPatch): Override {
    const { rule, broken } = this.flag;
    const isUnusable = broken && broken !== mistakeOf(this.flag);
    const patch = { ...(isUnusable ? { rule } : this.#patch(this.inForce)), ...fields };
    const given = Object.entries(patch).filter(([, value]) => value !== undefined);
    return given.length > 0 ? patchAsConfig(Object.fromEntries(given)) : null;
  }

  /** For a flag that an override has off, the latest change that found it on and has not been undone. */
  async changeThatTurnedOff(): Promise<ChangeEntry | undefined> {
    const { engine, name } = this;
    const last = engine.lastChange(name);
    if (!last || last.after === null || !isTurnedOff(this.flag)) return undefined;
    // The last change is known even while the store is down.
    if (this.#turnedOff(last)) return last;
    let undoneFrom = Infinity;
    for await (const change of engine.changes.entries({ name, limit: MOST_CHANGES })) {
      if (change.revision >= undoneFrom) continue;
      if (this.#turnedOff(change)) return change;
      undoneFrom = change.undoes ?? undoneFrom;
    }
    return undefined;
  }

  #turnedOff({ before, after, undoes }: ChangeEntry): boolean {
    return !undoes && after !== null && !isTurnedOff(flagUnder(this.engine, this.name, before));
  }

  /** If the file's rule applied then, it does again. */
  turnedBackOn(turningOff: ChangeEntry | undefined): Override {
    if (!isTurnedOff(this.flag)) return this.inForce;
    // The last change may be newer than the one that was looked up.
    const changes = [this.engine.lastChange(this.name), turningOff];
    const change = changes.find((each) => each && this.#turnedOff(each));
    if (change) return this.with({ rule: this.#patch(change.before).rule });
    throw badRequest(
      'Neither the config file nor an earlier override has an audience to go back to. Add one.',
    );
  }

  get yaml(): string {
    const { rule, except, variants } = this.flag;
    return printAbridged(
      this.#withUnchecked({ rule, ...(except && { except }), ...(variants && { variants }) }),
    );
  }

  withYaml(text: string): Override {
    const typed = parseOverride(this.name, text, this.engine.filters);
    const patch = this.#patch(withListsBack(typed, this.flag));
    // The box showed these, so deleting them there must not bring back the file's.
    const { except, variants } = this.engine.flagInFile(this.name)!;
    return patchAsConfig({
      ...(except && { except: null }),
      ...(variants && { variants: null }),
      ...patch,
    });
  }

  #limitedPatch(): FlagPatch {
    const patch = this.#patch(this.stored);
    const { rule, except, variantsBy } = this.flag;
    return {
      ...patch,
      ...(patch.rule && { rule }),
      ...(patch.except !== undefined && except && { except }),
      ...(variantsBy !== this.engine.flagInFile(this.name)!.variantsBy && { variantsBy }),
    };
  }

  #patch(override: Override): FlagPatch {
    const { filters } = this.engine;
    return override === null ? {} : readOverrideData(this.name, override, filters);
  }
}
