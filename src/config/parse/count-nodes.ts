import { CST, Lexer } from 'yaml';
import { MAX_NODES, TOO_MANY_NODES } from '../limits';
import type { Problems } from '../problems';

const MARKERS = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

/**
 * Refuses YAML that has too many nodes. The parser needs hundreds of bytes for each, and could use
 * up the heap before it reached the limit, so this counts them first and keeps none.
 */
export function checkNodeCount(text: string, problems: Problems): void {
  // A node takes at least one character.
  if (text.length < MAX_NODES) return;
  const brackets: string[] = [];
  // Items and pairs show the nodes that are left empty; values show those in broken YAML.
  let [slots, values, offset] = [0, 0, 0];
  let previous = '';
  let hasExplicitKey = false;
  for (const lexeme of new Lexer().lex(text)) {
    if (!MARKERS.includes(lexeme)) offset += lexeme.length;
    if (previous === CST.SCALAR) {
      previous = '';
      continue;
    }
    if (/^[\s#]/.test(lexeme)) continue;

    const isClosing = lexeme === ']' || lexeme === '}';
    const isInFlowMap = brackets.at(-1) === '{';
    if (/^[[{,]$/.test(previous) && !isClosing) slots += isInFlowMap ? 2 : 1;
    if (lexeme === '-') slots++;
    if (!isInFlowMap && (lexeme === '?' || lexeme === ':')) {
      if (lexeme === '?' || !hasExplicitKey) slots += 2;
      hasExplicitKey = lexeme === '?';
    }
    if (lexeme === CST.SCALAR || /^["'*[{]/.test(lexeme)) values++;
    if (Math.max(slots, values) > MAX_NODES) throw problems.fatal(offset, TOO_MANY_NODES);

    if (lexeme === '[' || lexeme === '{') brackets.push(lexeme);
    else if (isClosing) brackets.pop();
    previous = lexeme;
  }
}
