import { Composer, CST, Lexer, Parser, isScalar, type Document, type ErrorCode } from 'yaml';
import { quote } from '../../support/words';
import { MAX_NESTING, MAX_NODES, TOO_MANY_NODES, TOO_NESTED } from '../limits';
import type { Problems } from '../problems';
import { isSection } from '../sections';
import { compactFinishedItem } from './compact';
import { costOfLexeme, costOfTopToken, HeapBudget } from './heap-cost';
import { blankJsonComments } from './json-comments';

const MOST_SYNTAX_ERRORS = 10_000;

const USUAL_FIX =
  'This must be YAML or JSON. Check the indentation, and put text that has punctuation in quotes.';
const NESTED = 'This value has another ": " in it, or the next line is indented too far';
const COMMENT_MARKS = 'In YAML, a comment starts with "#". In JSON, one that has "/*" needs "*/".';

/** Slips that the parser describes only by their effects. */
const SLIPS: readonly (readonly [line: RegExp, message: string])[] = [
  [/^ *\t/, 'Tabs are not allowed as indentation. Indent with spaces.'],
  [/^[^:]*:\u00a0/, 'The colon is followed by a no-break space. Retype it as a plain space.'],
  [/^[^:]*\uff1a/, 'This line has a full-width colon. Retype it as ": ".'],
  [/^(<{7}|={7}|>{7})/, 'This is left from a merge conflict. Keep one side, and delete the marks.'],
  [/^ *[\w.-]+:[\w{[]/, 'The colon needs a space after it.'],
  [/^ *```/, 'This is a Markdown fence. Delete the line.'],
  [/^ *\/[/*]/, COMMENT_MARKS],
];

/** To YAML these are part of the key, which would silently move a flag out of its block. */
const FALSE_INDENTATION = /^ *[\u00a0\u2000-\u200b\u202f\u3000]/;

/** Parses one YAML document, or throws with every syntax error. */
export function parseYaml(source: string, problems: Problems): Document.Parsed | undefined {
  const text = blankJsonComments(source);
  const composer = new Composer({
    schema: 'core',
    resolveKnownTags: false,
    // Both are done later: the parser's own check for duplicates is quadratic.
    merge: false,
    uniqueKeys: false,
  });
  keepFewErrors(composer);
  const documents = [...composer.compose(tokensWithinLimits(text, problems), true, text.length)];

  let lineEnd = -1;
  const errors = documents.flatMap((each) => each.errors).sort((a, b) => a.pos[0] - b.pos[0]);
  for (const { message, pos, code } of errors) {
    // The first error on a line causes the rest.
    if (pos[0] <= lineEnd) continue;
    lineEnd = (text.indexOf('\n', pos[0]) + 1 || text.length + 1) - 1;
    const line = text.slice(text.lastIndexOf('\n', pos[0] - 1) + 1, lineEnd);
    const cause = message.split('\n')[0]!.slice(0, 200);
    const slip = SLIPS.find(([pattern]) => pattern.test(line))?.[1];
    problems.error(
      pos[0],
      slip ?? `${code === 'BLOCK_AS_IMPLICIT_KEY' ? NESTED : cause}. ${USUAL_FIX}`,
    );
  }
  const [document, second] = documents.filter(
    ({ contents }) => contents && !(isScalar(contents) && contents.source === ''),
  );
  if (second) {
    problems.error(second.range[0], 'A second YAML document starts here. Keep to one in a file.');
  }
  problems.throwIfAny();
  return document;
}

/** The library keeps every error and warning, each with a stack, and has no option for fewer. */
function keepFewErrors(composer: Composer): void {
  const record = composer['onError'] as (...args: unknown[]) => void;
  let count = 0;
  composer['onError'] = (source: unknown, code: ErrorCode, message: string, isWarning = false) => {
    if (!isWarning && count++ < MOST_SYNTAX_ERRORS) record(source, code, message);
  };
}

/** Checks the limits while parsing, so that a huge file is refused before it is all in memory. */
function* tokensWithinLimits(text: string, problems: Problems): Generator<CST.Token> {
  const parser = new Parser();
  const budget = new HeapBudget(problems);
  let previous = '';
  let items = 0;
  for (const lexeme of new Lexer().lex(text)) {
    const { offset, stack } = parser;
    if (previous === CST.SCALAR && stack.at(-1)?.type !== 'block-scalar') {
      checkIndentation(text, offset, lexeme, problems);
      if (text[offset + lexeme.length] === ':' && hidesSection(lexeme, stack)) {
        problems.error(offset, `This is read as part of the key after it. ${COMMENT_MARKS}`);
      }
    }
    budget.add(costOfLexeme(lexeme, previous === CST.SCALAR), offset);
    previous = lexeme;
    if (stack.length > MAX_NESTING) throw problems.fatal(offset, TOO_NESTED);
    for (const token of parser.next(lexeme)) {
      budget.add(costOfTopToken(token), offset);
      yield token;
    }
    if (lexeme !== ',' && lexeme !== ':' && lexeme !== '-') continue;
    if (++items > MAX_NODES) throw problems.fatal(offset, TOO_MANY_NODES);
    compactFinishedItem(stack.at(-1));
  }
  yield* parser.end();
}

function checkIndentation(text: string, offset: number, scalar: string, problems: Problems): void {
  if (!FALSE_INDENTATION.test(scalar)) return;
  let start = offset;
  while (text[start - 1] === ' ') start--;
  if (start > 0 && text[start - 1] !== '\n') return;
  const cause = `This line is indented with ${quote(scalar[0]!)}, which only looks like a space.`;
  problems.error(offset, `${cause} Retype the indentation.`);
}

/** What was meant as a comment has run into one of our top-level keys, which would be ignored. */
function hidesSection(key: string, stack: readonly CST.Token[]): boolean {
  if (stack.length > 3 || !/\n|\*\//.test(key)) return false;
  const parts = key.split(stack[1]?.type === 'flow-collection' ? /\n|\*\// : '*/');
  return parts.length > 1 && isSection(parts.at(-1)!.replace(/["']/g, ''));
}
