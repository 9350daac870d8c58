import { describeValue } from '../../rules/params';
import { isEmpty, type Entry, type MapValue, type Value } from '../../rules/values';
import { quote } from '../../support/words';
import type { Problems } from '../problems';
import { isSection, type Section } from '../sections';
import { byFoldedKey } from './read-entries';

type Sections = Partial<Record<Section, MapValue>> & { features: MapValue };

/** Finds our blocks among a config's top-level keys. */
export function readSections(root: Value, problems: Problems): Sections {
  const ours = root.kind === 'map' ? root.entries.filter(({ key }) => isSection(key)) : [];
  const found = byFoldedKey(ours, problems);
  const flags = found.get('features');
  if (!flags) {
    const cause = `${isEmpty(root) ? 'The config is empty. ' : ''}There is no "features:" key at the top level.`;
    throw problems.fatal(root.place, `${cause} Write the flags under it, in YAML or JSON.`);
  }
  if (isEmpty(flags.value)) {
    const fix = 'Indent the flags under it, or write "features: {}" if there are none.';
    throw problems.fatal(flags.place, `"features" is empty. ${fix}`);
  }
  const maps = [...found].map(([section, entry]) => [section, asMap(entry, problems)]);
  return Object.fromEntries(maps) as Sections;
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
