// A line at the wrong depth is still valid YAML, and often a valid config with another meaning.
import type { Entry, Value } from '../../rules/values';
import { fold, nearest, quote } from '../../support/words';
import type { Problems } from '../problems';
import { isSection } from '../sections';
import { isVariable } from '../read/variables';

const DISTINCTIVE_FILTERS = ['enabled', 'disabled', 'loggedin', 'optin', 'optout'];
/** The keys whose values can pass for a rule. */
const FLAG_KEYS = ['filter', 'except', 'client', 'locked', 'permanent'];
const ENVIRONMENT_NAMES = ['production', 'staging', 'development'];

const inside = (value: Value): readonly Entry[] => (value.kind === 'map' ? value.entries : []);

export function noticeStrayKeys(top: readonly Entry[], features: Entry, problems: Problems): void {
  const flags = inside(features.value);
  flags.forEach(({ key, place, value }, index) => {
    const above = flags[index - 1];
    if (above && FLAG_KEYS.includes(key)) {
      const cause = `${quote(key)} is read as a flag.`;
      problems.warn(place, `${cause} If it belongs to ${quote(above.key)}, indent it.`);
    } else if (
      isSection(key) &&
      inside(value).length > 0 &&
      !isVariable(value) &&
      !inside(value).some((each) => fold(each.key) === 'filter')
    ) {
      problems.error(place, `${quote(key)} is inside "features". Move it to the top level.`);
    }
  });

  const next = top[top.indexOf(features) + 1];
  if (next?.value.kind === 'scalar' && DISTINCTIVE_FILTERS.includes(fold(next.value.text))) {
    const cause = `${quote(next.key)} is outside "features", so it is ignored.`;
    problems.warn(next.place, `${cause} If it is a flag, indent it.`);
  }
  const declared = new Set(flags.map(({ key }) => key));
  for (const entry of top) if (!isSection(entry.key)) noticeEnvironments(entry, declared, problems);
}

/** Ignored as the app's own keys, these would leave production with development's rules. */
function noticeEnvironments(
  { key, place, value }: Entry,
  flags: Set<string>,
  problems: Problems,
): void {
  const isHeading = nearest(key, ['environments', 'envs']) !== undefined;
  if (!isHeading && !ENVIRONMENT_NAMES.includes(fold(key))) return;
  const named = isHeading ? inside(value).flatMap((each) => inside(each.value)) : inside(value);
  const known = named.filter((each) => flags.has(each.key));
  // An app's own `production:` block may well share one key, such as `debug`, with a flag.
  if (known.length === 0 || known.length * 2 < named.length) return;
  const fix = isHeading ? 'Did you mean "environments"?' : 'Indent it under "environments".';
  const message = `${quote(key)} sets flags, but is not read. ${fix}`;
  if (isHeading && known.length === named.length) problems.error(place, message);
  else problems.warn(place, message);
}
