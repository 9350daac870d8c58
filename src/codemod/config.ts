// Takes a flag out of the config's text, and settles the rules that refer to it.
import { isMap, isScalar, isSeq, type Node, type Pair, type YAMLMap, type YAMLSeq } from 'yaml';
import { parseYaml } from '../config/parse/parse-yaml';
import { blankJsonComments } from '../config/parse/json-comments';
import { Problems } from '../config/problems';
import { fold } from '../support/words';
import { applyEdits, itemRemoval, lineEnd, lineStart, removal, trimmed } from './text';
import type { Edit, Range } from './text';
import type { Retirement } from './types';

/** The parameters of the filters through which a rule can refer to a flag. */
const PARAMS = ['feature', 'variant', 'of'];

const rootOf = (text: string): unknown => parseYaml(text, new Problems('config', text))?.contents;
const textOf = (node: unknown): string => (isScalar(node) ? (node.source ?? '') : '');
const pairsOf = (node: unknown): Pair[] => (isMap(node) ? node.items : []);
const pairIn = (node: unknown, key: string): Pair | undefined =>
  pairsOf(node).find((pair) => fold(textOf(pair.key)) === key);
const valueIn = (node: unknown, key: string): unknown => pairIn(node, key)?.value;

/** The blocks that list flags: `features`, and each environment. */
function flagBlocks(root: unknown): Pair[] {
  return [pairIn(root, 'features') ?? [], pairsOf(valueIn(root, 'environments'))].flat();
}

export const environmentsIn = (text: string): string[] =>
  pairsOf(valueIn(rootOf(text), 'environments')).map(({ key }) => textOf(key));

/** Each flag that a config declares, with the offset of its name. */
export function flagOffsetsIn(text: string): Map<string, number> {
  const flags = pairsOf(valueIn(rootOf(text), 'features'));
  return new Map(flags.map(({ key }) => [textOf(key), (key as Node).range![0]]));
}

/** Edits by range, because printing a parsed document would turn the id `007` into `7`. */
class ConfigEditor {
  /** The text, with spaces in place of JSON's comments. */
  readonly #code: string;

  constructor(
    private readonly text: string,
    private readonly flag: Retirement,
  ) {
    this.#code = blankJsonComments(text);
  }

  /** One step: a reference is settled, or else an entry of the flag is removed. */
  next(): Edit[] | undefined {
    const root = rootOf(this.text);
    const blocks = flagBlocks(root);
    const maps = [...blocks.map(({ value }) => value), valueIn(root, 'segments')];
    for (const entry of maps.flatMap(pairsOf)) {
      const edits = this.#settle(entry.value, entry) ?? this.#settleExcept(entry, blocks);
      if (edits) return edits;
    }
    for (const block of blocks) {
      const index = pairsOf(block.value).findIndex(({ key }) => textOf(key) === this.flag.name);
      if (index < 0) continue;
      const map = block.value as YAMLMap;
      const colon = this.text.indexOf(':', (block.key as Node).range![1]) + 1;
      const mustStayMap = map.items.length === 1 && !map.flow && block === blocks[0];
      const edits = this.#remove(map, index);
      return mustStayMap ? [...edits, { start: colon, end: colon, text: ' {}' }] : edits;
    }
    return undefined;
  }

  /** What a rule always gives, if the retired flag decides that. */
  #answerOf(rule: unknown): boolean | undefined {
    const filter = isSeq(rule) ? 'any' : fold(textOf(valueIn(rule, 'filter')));
    const of = isSeq(rule) ? rule : valueIn(rule, 'of');
    if (filter === 'not') return this.#answerOf(of) === undefined ? undefined : !this.#answerOf(of);
    if (filter === 'any' || filter === 'all') {
      const parts = (isSeq(of) ? of.items : [of]).map((part) => this.#answerOf(part));
      if (parts.includes(filter === 'any')) return filter === 'any';
      return parts.length > 0 && !parts.includes(undefined) ? filter === 'all' : undefined;
    }
    if (filter !== 'feature' || textOf(valueIn(rule, 'feature')) !== this.flag.name)
      return undefined;
    const { on, variant } = this.flag;
    const wanted = valueIn(rule, 'variant');
    if (!on || !wanted) return on;
    // A mapping here is an environment variable, which could name any variant.
    return variant && !isMap(wanted)
      ? (isSeq(wanted) ? wanted.items : [wanted]).map(textOf).includes(variant.name)
      : undefined;
  }

  /** One step towards a rule that does not refer to the flag. `holder` is the rule's key and value. */
  #settle(rule: unknown, holder: Pair): Edit[] | undefined {
    const keys = pairsOf(rule).map(({ key }) => fold(textOf(key)));
    const param = keys.findIndex((key) => PARAMS.includes(key));
    // An earlier step has replaced its filter, so the old filter's parameters go, one at a time.
    if (param >= 0 && /^(en|dis)abled$/.test(textOf(valueIn(rule, 'filter'))))
      return this.#remove(rule as YAMLMap, param);
    const constant = this.#answerOf(rule);
    if (constant === undefined) return this.#dropNeutralPart(rule);
    const word = constant ? 'enabled' : 'disabled';
    const hasFields = keys.some((key) => key !== 'filter' && !PARAMS.includes(key));
    const pair = hasFields ? pairIn(rule, 'filter')! : holder;
    return [this.#replaceValue(pair, /^\s*\{/.test(this.#code) ? `"${word}"` : word)];
  }

  /** Drops a part that no longer matters from an `any` or an `all`. */
  #dropNeutralPart(rule: unknown): Edit[] | undefined {
    const fallback = !pairIn(rule, 'filter') && pairIn(rule, 'default');
    if (fallback) return this.#settle(fallback.value, fallback);
    if (isMap(rule)) return this.#dropNeutralPart(valueIn(rule, 'of'));
    if (!isSeq(rule)) return undefined;
    const index = rule.items.findIndex((part) => this.#answerOf(part) !== undefined);
    if (index >= 0) return this.#remove(rule, index);
    return rule.items.map((part) => this.#dropNeutralPart(part)).find(Boolean);
  }

  #settleExcept({ value: flag }: Pair, blocks: Pair[]): Edit[] | undefined {
    const except = pairIn(flag, 'except');
    if (!except) return undefined;
    if (this.#answerOf(except.value) !== false) return this.#settle(except.value, except);
    // In an environment, leaving it out would bring back the flag's own exception.
    const isBase = pairsOf(blocks[0]!.value).some(({ value }) => value === flag);
    return isBase
      ? this.#remove(flag as YAMLMap, pairsOf(flag).indexOf(except))
      : [this.#replaceValue(except, 'null')];
  }

  #rangeOf(item: Node | Pair): Range {
    const [first, last] =
      'key' in item ? [item.key as Node, (item.value ?? item.key) as Node] : [item, item];
    // A block's own range can take in the comments that follow it.
    const tail =
      (isMap(last) || isSeq(last)) && !last.flow ? (last.items.at(-1) as Node | Pair) : undefined;
    const end = tail ? this.#rangeOf(tail).end : last.range![1];
    return trimmed(this.text, { start: first.range![0], end });
  }

  #replaceValue(pair: Pair, text: string): Edit {
    if (this.#code !== this.text) return { ...this.#rangeOf(pair.value as Node), text };
    const colon = this.text.indexOf(':', (pair.key as Node).range![1]) + 1;
    return { start: colon, end: this.#rangeOf(pair).end, text: ` ${text}` };
  }

  #remove(collection: YAMLMap | YAMLSeq, index: number): Edit[] {
    const { text } = this;
    const ranges = (collection.items as (Node | Pair)[]).map((item) => this.#rangeOf(item));
    if (collection.flow) return this.#removeBetweenCommas(ranges, index);
    const { start, end } = ranges[index]!;
    const first = isSeq(collection) ? text.lastIndexOf('-', start - 1) : start;
    return [removal(text, { start: lineStart(text, first), end: lineEnd(text, end) })];
  }

  #removeBetweenCommas(items: readonly Range[], index: number): Edit[] {
    const { text } = this;
    const item = items[index]!;
    const gap = this.#gapToComma(item) ?? this.#gapToComma(items[index - 1]);
    const around = gap && text.slice(gap.start, Math.max(gap.end, item.start));
    if (!around || /^[\s,]*$/.test(around)) return [itemRemoval(text, items, index)];
    // A comment lies between the item and its neighbour, so the item and a comma go separately.
    return [removal(text, item), { start: gap.end - 1, end: gap.end }];
  }

  /** From the end of an item up to and including its comma. */
  #gapToComma(item: Range | undefined): Range | undefined {
    const gap = item && /^(?:\s|#.*\r?\n)*,/.exec(this.#code.slice(item.end));
    return gap ? { start: item.end, end: item.end + gap[0].length } : undefined;
  }
}

/** The config without the flag, and with other rules' references to it settled. */
export function retireFromConfig(original: string, flag: Retirement): string {
  let text = original;
  // Every step shortens the rules, so this bound only stops one that went wrong.
  for (let step = 0; step < original.length; step++) {
    const edits = new ConfigEditor(text, flag).next();
    if (!edits) break;
    text = applyEdits(text, edits);
  }
  return text;
}
