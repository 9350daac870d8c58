// Estimates, in bytes, of the heap that each step of loading takes. They were measured on Node 20
// and 24, and rounded up.
import type { CST } from 'yaml';
import type { Place, Value } from '../../rules/values';
import { costOfText, hasRoomFor, lackOfHeap, ORDINARY_BYTES } from '../../support/heap';
import { fold } from '../../support/words';
import type { Problems } from '../problems';

/** A node is counted at the mark before it, since it may be left empty. */
const MARKS = new Map([
  ...[...':?'].map((mark) => [mark, 400] as const),
  ...[...'-,[{*&#'].map((mark) => [mark, 160] as const),
]);
/** About what a step has already taken when it is counted. */
const STEP = 200;
const RULE = 800;
const DATUM = 100;
/** Beside `filter`, every other key holds data, such as a list of ids. */
const HOLD_RULES = ['of', 'except'];
/** The parameters that compile to far more than their text, with the cost of one of their values. */
const COMPILED = new Map<string, (text: string) => number>([
  ['matches', (text) => 5000 + sizeOfPattern(text) * 600],
  ['semver', (text) => text.length * 400],
  ['in', () => 250],
]);

/** With each `{n}` written out, which RE2 does up to 1,000 times. A Unicode class is a table. */
function sizeOfPattern(pattern: string): number {
  let [size, repeats] = [pattern.length, 1];
  for (const [, group, least, most] of pattern.matchAll(/(\))?\{(\d{1,4}),?(\d{0,4})\}|\\p/gi)) {
    const count = Number(most || least || 8);
    if (group) repeats *= count || 1;
    else size += count;
  }
  return size * Math.min(repeats, 1000);
}

/** Watches one pass of loading, and refuses as soon as the heap lacks what is still to come. */
export class HeapBudget {
  #toCome = 0;
  #untilCheck = ORDINARY_BYTES;

  constructor(private readonly problems: Problems) {}

  /** Counts a step, which will need `bytes` more later on. */
  add(bytes: number, place: Place): void {
    this.#toCome += bytes;
    if ((this.#untilCheck -= bytes + STEP) > 0) return;
    this.#untilCheck = ORDINARY_BYTES / 2;
    if (!hasRoomFor(this.#toCome + 2 * ORDINARY_BYTES))
      throw this.problems.fatal(place, lackOfHeap('This'));
  }
}

/** What a lexeme adds to the document, which is built once all of them are in memory. */
export function costOfLexeme(lexeme: string, isScalar: boolean): number {
  if (isScalar || lexeme.startsWith("'")) return costOfText(lexeme, "\n'");
  // It is put together a character at a time, and V8 keeps the pieces of all but a short text.
  if (lexeme.startsWith('"')) return Math.max(lexeme.length - 12, 1) * 32;
  return MARKS.get(lexeme[0]!) ?? 0;
}

/** Each of these is kept until the whole file has been read. */
export const costOfTopToken = ({ type }: CST.Token): number =>
  type === 'document' || type === 'error' ? 1000 : 60;

/** Refuses values that can't be checked and compiled. An alias counts each time it is used. */
export function checkRoomToRead(values: Iterable<Value>, problems: Problems): void {
  const budget = new HeapBudget(problems);
  function visit(value: Value, key: string, isData: boolean): void {
    if (value.kind === 'scalar') {
      const ofText = value.text.length * 4 + (COMPILED.get(key)?.(value.text) ?? 0);
      return budget.add((isData ? DATUM : RULE) + ofText, value.place);
    }
    budget.add(isData ? DATUM : RULE, value.place);
    if (value.kind === 'list') return value.items.forEach((item) => visit(item, key, isData));
    const isRule = value.entries.some((entry) => fold(entry.key) === 'filter');
    for (const entry of value.entries) {
      const inner = fold(entry.key);
      budget.add(inner.length * 4, entry.place);
      visit(entry.value, inner, isRule && !HOLD_RULES.includes(inner));
    }
  }
  for (const value of values) visit(value, '', false);
}
