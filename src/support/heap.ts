// Node aborts a process that runs out of heap, and nothing can catch that. So work whose size an
// input decides estimates what it needs, and asks here first.
import { runInNewContext } from 'node:vm';
import { FeaturesError } from './errors';

const MB = 2 ** 20;
/** Work of this size is always done, so that a busy app never has an ordinary input refused. */
export const ORDINARY_BYTES = 4 * MB;
/** Above this share of the heap, V8 gives up after a few collections that free little. */
const USABLE_SHARE = 0.8;
/** A text and what is made of it, at up to two bytes each. */
const PER_CHARACTER = 4;

/** Loaded by the first large input, which most apps never have. */
const v8 = (): typeof import('node:v8') => process.getBuiltinModule('node:v8');

const [QUOTE, BACKSLASH, COMMA, COLON, BRACKET, BRACE] = Buffer.from('"\\,:[{');

/** V8's own figure includes the space for new objects, up to 192 MB, which holds nothing for long. */
function heapLimit(): number {
  const options = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const given = [...options.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const { resourceLimits } = process.getBuiltinModule('node:worker_threads');
  const megabytes = Number(given) || resourceLimits.maxOldGenerationSizeMb;
  const whole = v8().getHeapStatistics().heap_size_limit;
  return megabytes ? Math.min(megabytes * MB, whole) : whole - Math.min(whole / 2, 192 * MB);
}

function collectGarbage(): void {
  if (globalThis.gc) return globalThis.gc();
  v8().setFlagsFromString('--expose-gc');
  runInNewContext('globalThis.gc?.()');
  v8().setFlagsFromString('--no-expose-gc');
}

export function hasRoomFor(bytes: number): boolean {
  if (bytes <= ORDINARY_BYTES) return true;
  const usable = heapLimit() * USABLE_SHARE;
  const spare = (): number => usable - v8().getHeapStatistics().used_heap_size - bytes;
  if (spare() > 0) return true;
  if (bytes > usable) return false;
  // What is in use includes garbage. The margin keeps growing work from collecting at every step.
  collectGarbage();
  return spare() > usable / 32;
}

/** No text that is longer can be parsed here, so a server need not send it. */
export const longestText = (): number => Math.floor((heapLimit() * USABLE_SHARE) / PER_CHARACTER);

export function lackOfHeap(subject: string): string {
  const fix = "Make it smaller, or raise Node's --max-old-space-size.";
  return `${subject} needs more memory than is free in this process's heap of ${Math.round(heapLimit() / MB)} MB. ${fix}`;
}

export const tooLarge = (subject: string): FeaturesError =>
  new FeaturesError('TOO_LARGE', lackOfHeap(subject));

export function checkRoomFor(bytes: number, subject: string): void {
  if (!hasRoomFor(bytes)) throw tooLarge(subject);
}

/** The heap for the pieces that a text is cut into when each of `marks` is replaced. */
export function costOfMarks(text: Buffer | string, marks: string): number {
  let pieces = 0;
  for (const mark of marks) {
    for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) pieces++;
  }
  return pieces * 64;
}

/** The heap that it takes to decode or escape a text. */
export const costOfText = (text: Buffer | string, marks: string): number =>
  text.length * PER_CHARACTER + costOfMarks(text, marks);

/** The heap that it takes to parse JSON. A value follows each `,`, `[` and `{`. */
export function costOfJson(json: Buffer | string): number {
  let [values, keys, isInText] = [0, 0, false];
  for (let at = 0; at < json.length; at++) {
    const code = typeof json === 'string' ? json.charCodeAt(at) : json[at];
    if (code === QUOTE) isInText = !isInText;
    else if (isInText) at += code === BACKSLASH ? 1 : 0;
    else if (code === COMMA || code === BRACKET || code === BRACE) values++;
    else if (code === COLON) keys++;
  }
  return json.length * PER_CHARACTER + values * 48 + keys * 96;
}
