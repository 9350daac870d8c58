import { Document, isMap, isScalar, visit } from 'yaml';
import { checkRoomFor, costOfJson, hasRoomFor } from '../support/heap';

const LONGEST_INLINE = 90;
const needsQuotes = (text: string): boolean => !/^[\p{L}\p{N}_$][\p{L}\p{N}_./-]*$/u.test(text);
export const STYLE = { lineWidth: 100, singleQuote: true };

/** `{ filter: enabled }` is written `enabled`. */
export function inShorthand(rule: Readonly<Record<string, unknown>>): string | typeof rule {
  return typeof rule.filter === 'string' && Object.keys(rule).length === 1 ? rule.filter : rule;
}

/** The library's tree, and the copies that are made as it is printed and put on a page. */
const costToPrint = (data: unknown): number => costOfJson(JSON.stringify(data)) * 16;

/** Collections down to `blockDepth` in the document's tree are never written on one line. */
export function styled(data: unknown, blockDepth: number): Document {
  checkRoomFor(costToPrint(data), 'Writing this as YAML');
  const document = new Document(data, { aliasDuplicateObjects: false });
  visit(document, {
    // The loader takes bare text that looks odd for a slip, so anything unusual is quoted.
    Scalar(_key, node) {
      if (typeof node.value === 'string' && needsQuotes(node.value)) {
        node.type = /\p{C}|\s\s/u.test(node.value) ? 'QUOTE_DOUBLE' : 'QUOTE_SINGLE';
      }
    },
    Collection(_key, node, path) {
      const isListOfScalars = !isMap(node) && node.items.every(isScalar);
      const isLeaf = isMap(node) && !node.has('of') && !node.has('variants');
      if (path.length <= blockDepth) return;
      node.flow = isListOfScalars || (isLeaf && JSON.stringify(node).length <= LONGEST_INLINE);
    },
  });
  return document;
}

export function printRule(rule: unknown): string {
  // JSON is YAML too, and the page that shows a rule must still open.
  return hasRoomFor(costToPrint(rule)) ? styled(rule, 1).toString(STYLE) : JSON.stringify(rule);
}
