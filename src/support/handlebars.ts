import { isObject } from './arguments';

/** Handlebars adds this argument to every call. It holds any named ones, and the two sides of a block. */
interface HandlebarsOptions {
  hash: object;
  fn?: (context: unknown) => string;
  inverse?: (context: unknown) => string;
}

export const isHandlebarsOptions = (last: unknown): last is HandlebarsOptions =>
  isObject(last) && isObject(last.hash) && ('data' in last || 'lookupProperty' in last);

/** Calls `helper` with the arguments that the template's author wrote, whatever the engine. */
export function callAsWritten(
  helper: (...args: never[]) => unknown,
  context: unknown,
  args: unknown[],
): unknown {
  const last = args.at(-1);
  if (!isHandlebarsOptions(last)) return helper(...(args as never[]));
  const named = Object.keys(last.hash).length > 0 ? [last.hash] : [];
  const result = helper(...([...args.slice(0, -1), ...named] as never[]));
  return last.fn ? (result ? last.fn : last.inverse!)(context) : result;
}
