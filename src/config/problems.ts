import { LineCounter } from 'yaml';
import type { Rule } from '../rules/filter';
import type { Place } from '../rules/values';
import { ConfigError, type ConfigProblem } from '../support/errors';
import { didYouMean } from '../support/words';

/** A suggestion searches every name, which adds up when a large file is wrong throughout. */
const MOST_SUGGESTIONS = 200;
/** A long list of bad values must not fill the heap with its errors. */
const MOST_ERRORS = 10_000;

type RecordedProblem = readonly [place: Place, message: string];

function record(found: Map<string, RecordedProblem>, place: Place, message: string): void {
  if (found.size < MOST_ERRORS) found.set(`${place} ${message}`, [place, message]);
}

/** The starts are kept outside the heap, since a file that is refused may have millions of lines. */
function linesOf(text: string): LineCounter {
  const starts = new Uint32Array(text.length + 1);
  let count = 1;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1))
    starts[count++] = at + 1;
  return Object.assign(new LineCounter(), { lineStarts: starts.subarray(0, count) });
}

/** Collects what is wrong with one config, so that a single error can list all of it. */
export class Problems {
  /** Where each rule that refers to a flag or a segment was written. */
  readonly referencePlaces = new Map<Rule, Place>();
  readonly #errors = new Map<string, RecordedProblem>();
  readonly #warnings = new Map<string, RecordedProblem>();
  readonly #mistakes = new Map<string, RecordedProblem>();
  #lines: LineCounter | undefined;
  #suggestions = 0;

  constructor(
    private readonly file?: string,
    private readonly text = '',
  ) {}

  error(place: Place, message: string): undefined {
    record(this.#errors, place, message);
  }

  warn(place: Place, message: string): void {
    record(this.#warnings, place, message);
  }

  /** For an entry that loads, but likely gives a flag to other people than was meant. */
  mistake(place: Place, message: string): void {
    record(this.#mistakes, place, message);
  }

  /** For a problem that reading can't go on from. */
  fatal(place: Place, message: string): ConfigError {
    this.error(place, message);
    return new ConfigError(this.#locateAll(this.#errors));
  }

  throwIfAny(): void {
    if (this.#errors.size > 0) throw new ConfigError(this.#locateAll(this.#errors));
  }

  get warnings(): ConfigProblem[] {
    return this.#locateAll(this.#warnings);
  }

  get mistakes(): ConfigProblem[] {
    return this.#locateAll(this.#mistakes);
  }

  suggest(word: string, candidates: Iterable<string>): string | undefined {
    return this.#suggestions++ < MOST_SUGGESTIONS ? didYouMean(word, candidates) : undefined;
  }

  /** For a message that points to a second place. */
  where(place: Place): string {
    return typeof place === 'string' ? place : `line ${this.#position(place).line}`;
  }

  #locateAll(findings: Map<string, RecordedProblem>): ConfigProblem[] {
    return [...findings.values()]
      .sort(([a], [b]) => (typeof a === 'number' && typeof b === 'number' ? a - b : 0))
      .map(([place, message]) =>
        typeof place === 'string'
          ? { path: place, message }
          : { file: this.file, ...this.#position(place), message },
      );
  }

  #position(offset: number): { line: number; column: number } {
    const { line, col } = (this.#lines ??= linesOf(this.text)).linePos(offset);
    return { line, column: col };
  }
}
