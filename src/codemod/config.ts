// Takes a flag out of the config's text. It edits by range, because printing a parsed document would
// turn the id `007` into `7`.
import { isMap, isScalar, isSeq, type Node, type Pair, type YAMLMap } from 'yaml';
import { parseYaml } from '../config/parse/parse-yaml';
import { blankJsonComments } from '../config/parse/json-comments';
import { Problems } from '../config/problems';
import { fold } from '../support/words';
import { applyEdits, itemRemoval, lineEnd, lineStart, removal, trimmed } from './text';
import type { Edit, Range } from './text';

const rootOf = (text: string): unknown => parseYaml(text, new Problems('config', text))?.contents;
const textOf = (node: unknown): string => (isScalar(node) ? (node.source ?? '') : '');
const pairsOf = (node: unknown): Pair[] => (isMap(node) ? node.items : []);
const pairIn = (node: unknown, key: string): Pair | undefined =>
  pairsOf(node).find((pair) => fold(textOf(pair.key)) === key);
const valueIn = (node: unknown, key: string): unknown => pairIn(node, key)?.value;

export const environmentsIn = (text: string): string[] =>
  pairsOf(valueIn(rootOf(text), 'environments')).map(({ key }) => textOf(key));

/** Each flag that a config declares, with the offset of its name. */
export function flagOffsetsIn(text: string): Map<string, number> {
  const flags = pairsOf(valueIn(rootOf(text), 'features'));
  return new Map(flags.map(({ key }) => [textOf(key), (key as Node).range![0]]));
}

function rangeOf(text: string, item: Node | Pair): Range {
  const [first, last] =
    'key' in item ? [item.key as Node, (item.value ?? item.key) as Node] : [item, item];
  // A block's own range can take in the comments that follow it.
  const tail =
    (isMap(last) || isSeq(last)) && !last.flow ? (last.items.at(-1) as Node | Pair) : undefined;
  const end = tail ? rangeOf(text, tail).end : last.range![1];
  return trimmed(text, { start: first.range![0], end });
}

/** From the end of an item up to and including its comma. */
function gapToComma(text: string, item: Range | undefined): Range | undefined {
  const gap = item && /^(?:\s|#.*\r?\n)*,/.exec(blankJsonComments(text).slice(item.end));
  return gap ? { start: item.end, end: item.end + gap[0].length } : undefined;
}

function entryRemoval(text: string, map: YAMLMap, index: number): Edit[] {
  const items = map.items.map((each) => rangeOf(text, each));
  const item = items[index]!;
  if (!map.flow)
    return [removal(text, { start: lineStart(text, item.start), end: lineEnd(text, item.end) })];
  const gap = gapToComma(text, item) ?? gapToComma(text, items[index - 1]);
  const around = gap && text.slice(gap.start, Math.max(gap.end, item.start));
  if (!around || /^[\s,]*$/.test(around)) return [itemRemoval(text, items, index)];
  // A comment lies between the item and its neighbour, so the item and a comma go separately.
  return [removal(text, item), { start: gap.end - 1, end: gap.end }];
}

/** The config without the flag's entry in `features`, or in any environment. */
export function retireFromConfig(text: string, name: string): string {
  const root = rootOf(text);
  const features = pairIn(root, 'features')!;
  const edits = [features, ...pairsOf(valueIn(root, 'environments'))].flatMap((block) => {
    const index = pairsOf(block.value).findIndex(({ key }) => textOf(key) === name);
    if (index < 0) return [];
    const map = block.value as YAMLMap;
    const colon = text.indexOf(':', (block.key as Node).range![1]) + 1;
    const mustStayMap = map.items.length === 1 && !map.flow && block === features;
    const cuts = entryRemoval(text, map, index);
    return mustStayMap ? [...cuts, { start: colon, end: colon, text: ' {}' }] : cuts;
  });
  return applyEdits(text, edits);
}
