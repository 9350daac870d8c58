import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import type { Entry, ScalarValue, Value } from '../../rules/values';
import { quote } from '../../support/words';
import { MAX_NESTING, MAX_NODES, TOO_MANY_NODES, TOO_NESTED } from '../limits';
import type { Problems } from '../problems';
import { isSection } from '../sections';
import { checkRoomToRead, HeapBudget } from './heap-cost';
import { parseYaml } from './parse-yaml';

const STANDARD_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

/** A config's text, with aliases and merge keys resolved. The app's own keys may hold anything. */
export function fromYaml(text: string, problems: Problems): Value {
  const converter = new Converter(problems);
  const root = converter.convert(parseYaml(text, problems)?.contents ?? null, 0);
  if (root.kind !== 'map') return root;
  converter.check(root.entries.filter(({ key }) => isSection(key)));
  return { ...root, place: 0 };
}

/** YAML text that is all ours, such as one rule. */
export function valueFromYaml(text: string, problems: Problems): Value {
  const converter = new Converter(problems);
  const value = converter.convert(parseYaml(text, problems)?.contents ?? null, 0);
  converter.check([{ place: 0, value }]);
  return value;
}

class Converter {
  /** An alias shares its anchor's value, so nothing is copied. */
  readonly #anchors = new Map<string, Value | 'open'>();
  /** Why a value can't be read. That is a problem only if it ends up in one of our sections. */
  readonly #flaws = new Map<Value, string>();
  readonly #budget: HeapBudget;
  #mergedEntries = 0;

  constructor(private readonly problems: Problems) {
    this.#budget = new HeapBudget(problems);
  }

  convert(node: ParsedNode | null, fallbackPlace: number): Value {
    if (node === null) return nothing(fallbackPlace);
    const place = node.range[0];
    this.#budget.add(0, place);
    if (isAlias(node)) return this.#resolve(node.source, place);

    if (node.anchor) this.#anchors.set(node.anchor, 'open');
    let value: Value;
    if (isScalar(node)) value = scalar(node);
    else if (isMap(node)) value = { kind: 'map', place, entries: this.#entries(node) };
    else value = { kind: 'list', place, items: node.items.map((it) => this.convert(it, place)) };
    if (node.tag && !STANDARD_TAG.test(node.tag)) {
      this.#flaws.set(value, `The tag ${quote(node.tag)} means nothing here. Remove it.`);
    }
    if (node.anchor) this.#anchors.set(node.anchor, value);
    return value;
  }

  /** Throws if these have a flaw, or are too large with each alias written out. */
  check(parts: readonly Pick<Entry, 'place' | 'value'>[]): void {
    const { problems } = this;
    let nodes = 0;
    const visit = (value: Value, depth: number, place: Entry['place']): void => {
      nodes += value.kind === 'map' ? 1 + value.entries.length : 1;
      if (nodes > MAX_NODES) throw problems.fatal(place, TOO_MANY_NODES);
      if (depth > MAX_NESTING) throw problems.fatal(place, TOO_NESTED);
      if (this.#flaws.has(value)) problems.error(value.place, this.#flaws.get(value)!);
      if (value.kind === 'list') for (const item of value.items) visit(item, depth + 1, place);
      if (value.kind === 'map') for (const it of value.entries) visit(it.value, depth + 1, place);
    };
    for (const { place, value } of parts) visit(value, 0, place);
    problems.throwIfAny();
    const values = parts.map(({ value }) => value);
    checkRoomToRead(values, problems);
  }

  #entries(map: YAMLMap.Parsed): Entry[] {
    const own: Entry[] = [];
    const merged: Entry[] = [];
    for (const pair of map.items) {
      const place = pair.key?.range[0] ?? map.range[0];
      const key = this.convert(pair.key, place);
      const value = this.convert(pair.value, place);
      if (key.kind !== 'scalar' || this.#flaws.has(key)) {
        const flaw = this.#flaws.get(key) ?? 'A key must be text. Put it in quotes.';
        const text = key.kind === 'scalar' ? key.text : '';
        own.push({ key: text, place, value: this.#flawed(place, flaw) });
      } else if (key.bare && key.text === '<<') this.#merge(value, place, merged);
      else own.push({ key: key.text, place, value });
    }
    // Unlike an array that has grown by `push`, a copy holds no spare room.
    if (merged.length === 0) return own.slice();
    const taken = new Set(own.map(({ key }) => key));
    return own.concat(merged.filter(({ key }) => !taken.has(key) && taken.add(key)));
  }

  #merge(value: Value, place: number, into: Entry[]): void {
    for (const source of value.kind === 'list' ? value.items : [value]) {
      const flaw = this.#flaws.get(value) ?? this.#flaws.get(source);
      if (flaw || source.kind !== 'map') {
        return this.problems.error(place, flaw ?? '"<<" merges mappings only, as in "<<: *base".');
      }
      this.#mergedEntries += source.entries.length;
      if (this.#mergedEntries > MAX_NODES / 2) throw this.problems.fatal(place, TOO_MANY_NODES);
      for (const entry of source.entries) {
        this.#budget.add(0, place);
        into.push({ ...entry, merged: true });
      }
    }
  }

  #resolve(anchor: string, place: number): Value {
    const target = this.#anchors.get(anchor);
    if (typeof target === 'object') return target;
    const flaw = target
      ? `The alias *${anchor} is inside its own anchor, so it would never end.`
      : `No anchor &${anchor} comes before this alias. If it is text, use quotes.`;
    return this.#flawed(place, flaw);
  }

  #flawed(place: number, flaw: string): Value {
    const value = nothing(place);
    this.#flaws.set(value, flaw);
    return value;
  }
}

function scalar({ value, source, type, range }: Scalar.Parsed): ScalarValue {
  const plain = value as ScalarValue['value'];
  return { kind: 'scalar', place: range[0], value: plain, text: source, bare: type === 'PLAIN' };
}

function nothing(place: number): ScalarValue {
  return { kind: 'scalar', place, value: null, text: '', bare: true };
}
