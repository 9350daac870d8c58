import type { SourceFile } from '../../codemod/types';

/** A call in any view engine, with its arguments. */
const SCRIPT = /\bfeaturesScript\b *\(?([^)}\n]*)/g;
const SENDS_CLIENT_FLAGS = /\bforClient\b|client\/features|\bload\(/;

/** Gives a test of whether some file may send a flag to the browser. */
export function sentIn(files: readonly SourceFile[]): (name: string, isClient: boolean) => boolean {
  const calls = files.flatMap(({ text }) => [...text.matchAll(SCRIPT)].map(([, it]) => it!.trim()));
  const sendsClientFlags =
    calls.includes('') || files.some(({ text }) => SENDS_CLIENT_FLAGS.test(text));
  const strings = calls.flatMap((args) => args.match(/(?<=['"])[^'", ]+(?=['"])/g) ?? []);
  const hasUnknownNames = calls.some((args) => args !== '' && !/['"]/.test(args));
  return (name, isClient) =>
    hasUnknownNames || strings.includes(name) || (isClient && sendsClientFlags);
}
