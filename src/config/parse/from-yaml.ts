import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import type { Entry, Place, ScalarValue, Value } from '../../rules/values';
import { quote } from '../../support/words';
import { MAX_NESTING, MAX_NODES, TOO_MANY_NODES, TOO_NESTED } from '../limits';
import type { Problems } from '../problems';
import { isSection } from '../sections';
import { checkRoomToRead, HeapBudget } from './heap-cost';
import { parseYaml } from './parse-yaml';

const STANDARD_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;
const NOT_TEXT = 'A key must be text. Put it in quotes.';

/** A value, with what it would amount to if each alias in it were written out. */
interface Measured {
  value: Value;
  nodes: number;
  depth: number;
  /** What we can't read. It is a problem only if it ends up in one of our sections. */
  flaws?: readonly (readonly [place: number, message: string])[];
}

interface MeasuredEntry extends Measured {
  entry: Entry;
}

/** The top-level mapping of YAML text, with aliases and merge keys resolved. */
export function fromYaml(text: string, problems: Problems): Value {
  const contents = parseYaml(text, problems)?.contents ?? null;
  const converter = new Converter(problems);
  if (!isMap(contents)) return converter.convert(contents, 0).value;

  const entries = converter.entries(contents);
  checkUsable(
    entries.filter(({ entry }) => isSection(entry.key)).map((each) => [each.entry.place, each]),
    problems,
  );
  return { kind: 'map', place: 0, entries: entries.map(({ entry }) => entry) };
}

/** YAML text that is all ours, such as one rule. */
export function valueFromYaml(text: string, problems: Problems): Value {
  const whole = new Converter(problems).convert(parseYaml(text, problems)?.contents ?? null, 0);
  checkUsable([[0, whole]], problems);
  return whole.value;
}

function checkUsable(parts: [Place, Measured][], problems: Problems): void {
  let total = 0;
  for (const [place, { nodes, depth, flaws }] of parts) {
    if ((total += nodes) > MAX_NODES) throw problems.fatal(place, TOO_MANY_NODES);
    if (depth > MAX_NESTING) throw problems.fatal(place, TOO_NESTED);
    for (const [at, message] of flaws ?? []) problems.error(at, message);
  }
  problems.throwIfAny();
  checkRoomToRead(
    parts.map(([, { value }]) => value),
    problems,
  );
}

/** An alias shares its anchor's value, so nothing is expanded here. */
class Converter {
  readonly #anchors = new Map<string, Measured | 'open'>();
  readonly #anchoredEntries = new Map<Value, MeasuredEntry[]>();
  readonly #budget: HeapBudget;
  #mergeDepth = 0;
  #mergedEntries = 0;

  constructor(private readonly problems: Problems) {
    this.#budget = new HeapBudget(problems);
  }

  convert(node: ParsedNode | null, fallbackPlace: number): Measured {
    if (node === null) return nothing(fallbackPlace);
    const place = node.range[0];
    this.#budget.add(0, place);
    if (isAlias(node)) return this.#resolve(node.source, place);

    if (node.anchor) this.#anchors.set(node.anchor, 'open');
    let result: Measured;
    if (isScalar(node)) {
      result = { value: scalar(node), nodes: 1, depth: 0 };
    } else if (isMap(node)) {
      const parts = this.entries(node);
      result = collect({ kind: 'map', place, entries: parts.map(({ entry }) => entry) }, parts, 2);
      if (node.anchor || this.#mergeDepth > 0) this.#anchoredEntries.set(result.value, parts);
    } else {
      const parts = node.items.map((item) => this.convert(item, place));
      result = collect({ kind: 'list', place, items: parts.map(({ value }) => value) }, parts, 1);
    }
    if (node.tag && !STANDARD_TAG.test(node.tag)) {
      const message = `The tag ${quote(node.tag)} means nothing here. Remove it, or use quotes.`;
      result = { ...result, flaws: [[place, message]] };
    }
    if (node.anchor) this.#anchors.set(node.anchor, result);
    return result;
  }

  entries(map: YAMLMap.Parsed): MeasuredEntry[] {
    const own: MeasuredEntry[] = [];
    const merged: MeasuredEntry[] = [];
    for (const pair of map.items) {
      const { value: key, flaws } = this.convert(pair.key, map.range[0]);
      const place = pair.key?.range[0] ?? map.range[0];
      if (key.kind === 'scalar' && key.bare && key.text === '<<') {
        this.#mergeDepth++;
        const source = this.convert(pair.value, place);
        this.#mergeDepth--;
        this.#merge(source, place, merged);
        continue;
      }
      const part = this.convert(pair.value, place);
      const isText = key.kind === 'scalar';
      const entry = { key: isText ? key.text : '', place, value: part.value };
      own.push({ ...part, entry, flaws: isText ? (flaws ?? part.flaws) : [[place, NOT_TEXT]] });
    }
    if (merged.length === 0) return own;
    const taken = new Set(own.map(({ entry }) => entry.key));
    return [...own, ...merged.filter(({ entry }) => !taken.has(entry.key) && taken.add(entry.key))];
  }

  #merge({ value, flaws }: Measured, place: number, into: MeasuredEntry[]): void {
    for (const [at, message] of flaws ?? []) this.problems.error(at, message);
    for (const source of value.kind === 'list' ? value.items : [value]) {
      const parts = this.#anchoredEntries.get(source);
      if (!parts) {
        if (!flaws) this.problems.error(place, '"<<" merges mappings only, as in "<<: *base".');
        continue;
      }
      this.#mergedEntries += parts.length;
      if (this.#mergedEntries > MAX_NODES / 2) throw this.problems.fatal(place, TOO_MANY_NODES);
      for (const part of parts) {
        this.#budget.add(0, place);
        into.push({ ...part, entry: { ...part.entry, merged: true } });
      }
    }
  }

  #resolve(anchor: string, place: number): Measured {
    const target = this.#anchors.get(anchor);
    if (typeof target === 'object') return target;
    const fix = this.problems.suggest(anchor, target ? [] : this.#anchors.keys());
    const message = target
      ? `The alias *${anchor} is inside its own anchor, so it would never end.`
      : `No anchor &${anchor} comes before this alias. ${fix ?? 'If it is text, use quotes.'}`;
    return { ...nothing(place), flaws: [[place, message]] };
  }
}

function scalar({ value, source, type, range }: Scalar.Parsed): ScalarValue {
  const plain = value as ScalarValue['value'];
  return { kind: 'scalar', place: range[0], value: plain, text: source, bare: type === 'PLAIN' };
}

function nothing(place: number): Measured {
  const value: Value = { kind: 'scalar', place, value: null, text: '', bare: true };
  return { value, nodes: 1, depth: 0 };
}

function collect(value: Value, parts: readonly Measured[], nodesPerPart: number): Measured {
  let nodes = 1;
  let depth = 0;
  let flaws: Set<readonly [number, string]> | undefined;
  for (const part of parts) {
    nodes += part.nodes + nodesPerPart - 1;
    depth = Math.max(depth, part.depth);
    for (const flaw of part.flaws ?? []) (flaws ??= new Set()).add(flaw);
  }
  return { value, nodes, depth: depth + 1, flaws: flaws && [...flaws] };
}
