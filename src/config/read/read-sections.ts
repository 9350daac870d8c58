import { describeValue } from '../../rules/params';
import { isEmpty, type Entry, type MapValue, type Value } from '../../rules/values';
import { nearest, quote } from '../../support/words';
import { describeOtherProduct } from '../advice/other-formats';
import type { Problems } from '../problems';
import { sectionOf, type Section } from '../sections';

export type Sections = Partial<Record<Section, MapValue>> & { features: MapValue };

const NO_FEATURES = 'There is no "features:" key at the top level.';

/** Finds our blocks among a config's top-level keys. */
export function readSections(root: Value, problems: Problems): Sections {
  const entries = root.kind === 'map' ? root.entries : [];
  const found = new Map<Section, Entry>();
  for (const entry of entries) {
    const section = sectionOf(entry.key);
    if (!section) continue;
    const earlier = found.get(section);
    if (!earlier) found.set(section, entry);
    else if (!entry.merged) {
      const cause = `"${section}" is also at ${problems.where(earlier.place)}.`;
      problems.error(entry.place, `${cause} Join the two into one block.`);
    }
  }

  const flags = found.get('features');
  const otherProduct = flags?.value.kind !== 'map' && describeOtherProduct(root);
  if (otherProduct) throw problems.fatal(root.place, otherProduct);
  if (!flags) throw missingFeatures(root, entries, problems);
  if (isEmpty(flags.value)) {
    const fix = 'Indent the flags under it, or write "features: {}" if there are none.';
    throw problems.fatal(flags.place, `"features" is empty. ${fix}`);
  }
  const sections: Partial<Sections> = {};
  for (const [section, entry] of found) sections[section] = asMap(entry, problems);
  return sections as Sections;
}

/** An empty value counts as an empty mapping, and so does a wrong one, once it is recorded. */
export function asMap({ key, value }: Entry, problems: Problems): MapValue {
  if (value.kind === 'map') return value;
  if (!isEmpty(value)) {
    const fix = 'It must hold indented "name: value" lines, with a space after each colon.';
    problems.error(value.place, `${quote(key)} is ${describeValue(value)}. ${fix}`);
  }
  return { kind: 'map', place: value.place, entries: [] };
}

function missingFeatures(root: Value, entries: readonly Entry[], problems: Problems): Error {
  const near = entries.find(({ key }) => nearest(key, ['features', 'featureFlags', 'flags']));
  if (near) {
    return problems.fatal(near.place, `${NO_FEATURES} Should ${quote(near.key)} be "features"?`);
  }
  const state = isEmpty(root) ? 'The config is empty. ' : '';
  return problems.fatal(
    root.place,
    `${state}${NO_FEATURES} Add it, with the flags indented below.`,
  );
}
