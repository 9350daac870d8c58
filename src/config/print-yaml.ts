import { Document, isMap, isScalar, visit } from 'yaml';

const LONGEST_INLINE = 90;
const NEEDS_NO_QUOTES = /^[\p{L}\p{N}_$][\p{L}\p{N}_./-]*$/u;
export const STYLE = { lineWidth: 100, singleQuote: true };

/** `{ filter: enabled }` is written `enabled`. */
export function shortened(rule: Readonly<Record<string, unknown>>): string | typeof rule {
  return typeof rule.filter === 'string' && Object.keys(rule).length === 1 ? rule.filter : rule;
}

/** Collections down to `blockDepth` in the document's tree are never written on one line. */
export function styled(data: unknown, blockDepth: number): Document {
  const document = new Document(data, { aliasDuplicateObjects: false });
  visit(document, {
    // The loader takes bare text that looks odd for a slip, so anything unusual is quoted.
    Scalar(_key, node) {
      if (typeof node.value === 'string' && !NEEDS_NO_QUOTES.test(node.value)) {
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
  return styled(rule, 1).toString(STYLE);
}
