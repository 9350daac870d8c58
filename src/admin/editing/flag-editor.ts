// What each action on a flag's page makes of its override. All of them leave the rest alone, and
// change nothing when repeated, which is what makes a double click or the Back button harmless.
import { isDeepStrictEqual } from 'node:util';
import { parseOverride, patchData } from '../../config/override-text';
import type { FlagPatch } from '../../config/read/read-flag';
import { readOverrideData } from '../../config/read/read-override';
import type { Change, RuleInput } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import {
  prerequisitesOf,
  withoutPrerequisites,
  withPrerequisites,
} from '../../features/overrides/prerequisites';
import { isTurnedOff, toAudiences, toRule, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { mistakeIn, mistakeOf } from '../../rules/mistakes';
import { flagUnder } from '../../features/overrides/flag-under';
import { likeness } from '../describe/differences';
import { shortDigest } from '../../features/history/digests';
import { printAbridged, withListsBack } from '../forms/long-lists';
import { badRequest } from '../request/refusals';

export type AudienceList = 'rule' | 'except';
type Override = RuleInput | null;
type Version = { flag: FlagDefinition; override: Override };

/** Names an audience by its content, so that an edit finds it even after others have come and gone. */
export const keyOf = (audience: Audience): string => shortDigest(audience);

export class FlagEditor {
  readonly flag: FlagDefinition;
  /** The override as the store has it. */
  readonly own: Override;
  /** What edits start from: the override, with any limit by the file written into it. */
  readonly stored: Override;
  readonly prerequisites: Audience;

  constructor(
    private readonly engine: Engine,
    private readonly name: string,
  ) {
    this.flag = engine.flags.get(name)!;
    this.own = engine.lastChange(name)?.after ?? null;
    this.stored = this.flag.limit ? patchData(this.#limitedPatch()) : this.own;
    this.prerequisites = prerequisitesOf(this.flag, engine.filters);
  }

  /** What the page and its form show of an audience, since prerequisites have a row of their own. */
  ownConditions(list: AudienceList, audience: Audience): Audience {
    return list === 'rule' ? withoutPrerequisites(audience, this.prerequisites) : audience;
  }

  /** Whether storing this would make no difference. */
  isAlready(after: Override): boolean {
    if (after === null || this.flag.broken) return isDeepStrictEqual(after, this.own);
    const { source } = this.flag;
    return isDeepStrictEqual({ ...flagUnder(this.engine, this.name, after), source }, this.flag);
  }

  audience(list: AudienceList, key: string | undefined): Audience | undefined {
    return toAudiences(this.flag[list]).find((audience) => keyOf(audience) === key);
  }

  /**
   * The audience that a form was opened on, and what has become of it: itself, what someone else's
   * edit made of it, or nothing. `history` is newest first.
   */
  trace(
    list: AudienceList,
    key: string | undefined,
    history: readonly Change[],
  ): { opened: Audience; now?: Audience; isLost?: boolean } {
    const same = this.audience(list, key);
    if (same || key === undefined) return { opened: same ?? [], now: same };
    for (const { flag } of this.#earlier(history)) {
      const keys = toAudiences(flag[list]).map(keyOf);
      const opened = toAudiences(flag[list])[keys.indexOf(key)];
      if (!opened) continue;
      const alike = (audience: Audience): number =>
        likeness(this.ownConditions(list, opened), this.ownConditions(list, audience));
      const [now] = toAudiences(this.flag[list])
        .filter((audience) => !keys.includes(keyOf(audience)) && alike(audience) > 0)
        .sort((a, b) => alike(b) - alike(a));
      return { opened, now };
    }
    return { opened: [], isLost: true };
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
    if (isDeepStrictEqual(before, after)) return this.stored;
    if (list === 'rule') return this.with({ rule: toRule(after) });
    return this.with({ except: after.length > 0 ? toRule(after) : null });
  }

  forEveryone(): Override {
    return this.with({ rule: toRule([this.prerequisites]) });
  }

  /** Those who were invited to try the flag get it, unless they have switched back. */
  withOptOut(): Override {
    const audiences = toAudiences(this.flag.rule);
    if (!audiences.flat().some(this.isOptIn)) return this.stored;
    const turned = (rule: Rule): Rule => (this.isOptIn(rule) ? { filter: 'opt-out' } : rule);
    return this.with({ rule: toRule(audiences.map((audience) => audience.map(turned))) });
  }

  readonly isOptIn = (rule: Rule): boolean =>
    rule.filter === 'opt-in' && this.engine.filters.isBuiltIn(rule);

  withoutPrerequisite(key: string | undefined): Override {
    const removed = this.prerequisites.filter((rule) => keyOf([rule]) === key);
    if (removed.length === 0) return this.stored;
    if (isTurnedOff(this.flag))
      throw badRequest(
        'The flag is off. Turn it back on or add an audience, and then remove this.',
      );
    const audiences = toAudiences(this.flag.rule);
    return this.with({ rule: toRule(audiences.map((it) => withoutPrerequisites(it, removed))) });
  }

  /** The present override, with these fields replaced. */
  with(fields: FlagPatch): Override {
    // A copy in an override could pass for what was meant.
    const mistake = mistakeIn(fields.rule) ?? mistakeIn(fields.except);
    if (mistake) throw badRequest(`Correct the config file first, or remove this: ${mistake}`);
    return this.#with(fields);
  }

  #with(fields: FlagPatch): Override {
    const { rule, broken } = this.flag;
    const isUnusable = broken && broken !== mistakeOf(this.flag);
    const patch = { ...(isUnusable ? { rule } : this.#patch(this.stored)), ...fields };
    const given = Object.entries(patch).filter(([, value]) => value !== undefined);
    return given.length > 0 ? patchData(Object.fromEntries(given)) : null;
  }

  /** The flag as it last was before it was turned off. `history` is newest first. */
  whenLastOn(history: readonly Change[]): Version | undefined {
    for (const version of this.#earlier(history)) if (!isTurnedOff(version.flag)) return version;
    return undefined;
  }

  /** If the file's rule applied then, it does again. */
  turnedBackOn(history: readonly Change[]): Override {
    if (!isTurnedOff(this.flag)) return this.stored;
    const earlier = this.whenLastOn(history);
    if (earlier) return this.with({ rule: this.#patch(earlier.override).rule });
    throw badRequest(
      'Neither the config file nor an earlier override has an audience to go back to. Add one.',
    );
  }

  get yaml(): string {
    const { rule, except, variants } = this.flag;
    return printAbridged(
      this.#with({ rule, ...(except && { except }), ...(variants && { variants }) }),
    );
  }

  withYaml(text: string): Override {
    const typed = parseOverride(this.name, text, this.engine.filters);
    const patch = this.#patch(withListsBack(typed, this.flag));
    // The box showed these, so deleting them there must not bring back the file's.
    const { except, variants } = this.engine.flagInFile(this.name)!;
    return patchData({
      ...(except && { except: null }),
      ...(variants && { variants: null }),
      ...patch,
    });
  }

  /** The last change is known even while the store is down, and may be newer than `history`. */
  *#earlier(history: readonly Change[]): Iterable<Version> {
    for (const { before } of [this.engine.lastChange(this.name) ?? [], history].flat()) {
      yield { flag: flagUnder(this.engine, this.name, before), override: before };
    }
  }

  #limitedPatch(): FlagPatch {
    const patch = this.#patch(this.own);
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
