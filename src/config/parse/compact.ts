// V8 gives each of the parser's short arrays room for 17 items, and turns an item that loses a
// property into a hash table. Without this, a file needs twice the heap.
import { CST } from 'yaml';

/** Shrinks the item that the parser has just left behind, and changes nothing of its meaning. */
export function compactFinishedItem(open: CST.Token | undefined): void {
  if (!CST.isCollection(open) || open.items.length < 2) return;
  const items: CST.CollectionItem[] = open.items;
  const item = items.at(-2)!;
  const isInFlowList = open.type === 'flow-collection' && open.start.source === '[';
  items[items.length - 2] = trimmed(isInFlowList ? asListItem(item) : item);
}

/** The parser takes an item in brackets for a key at first, and corrects that as the list ends. */
function asListItem(item: CST.CollectionItem): CST.CollectionItem {
  const { start, key, sep, value } = item;
  if (!key || !sep || value || key.type.startsWith('block')) return item;
  if ([...start, ...sep].some(({ source }) => source === '?' || source === ':')) return item;
  const { end = [] } = key as CST.FlowScalar;
  return { start, value: Object.assign(key, { end: end.concat(sep) }) };
}

function trimmed(item: CST.CollectionItem): CST.CollectionItem {
  const { sep, value } = item;
  item.start = item.start.slice();
  if (sep) item.sep = sep.slice();
  if (value && 'end' in value) value.end &&= value.end.slice();
  if (CST.isCollection(value) && value.items.length > 0) {
    value.items = value.items.slice();
    trimmed(value.items.at(-1)!);
  }
  return item;
}
