// The cookie is `1.<expiry in ms>.<the answers as JSON, in base64url>.<signature>`.
import type { ForcedAnswers } from '../../evaluation/additions';
import { unknownFlag, type FlagDefinition } from '../../rules/flag';
import { invalidArgument } from '../../support/arguments';
import type { FeaturesError } from '../../support/errors';
import { joinWords, quote } from '../../support/words';
import type { CookieJar } from './cookie-jar';
import { isSigned, signed } from './signatures';

export const TEST_COOKIE = 'features_test';

const A_DAY_MS = 86_400_000;

export function testTokenFor(answers: object, secret: string): string {
  const encoded = Buffer.from(JSON.stringify(answers)).toString('base64url');
  return signed('test cookie', `1.${Date.now() + A_DAY_MS}.${encoded}`, [], secret);
}

/** The answers of the first test cookie that has this secret and has not expired. */
export function testAnswersIn(cookies: CookieJar, secret: string): ForcedAnswers | undefined {
  for (const token of cookies.read(TEST_COOKIE)) {
    const [, expiry, encoded = ''] = token.split('.');
    if (!isSigned('test cookie', token, [], [secret]) || Number(expiry) <= Date.now()) continue;
    const answers = JSON.parse(Buffer.from(encoded, 'base64url').toString()) as object;
    return new Map(Object.entries(answers));
  }
  return undefined;
}

/** The errors for those of a test's answers that the flags can't give. */
export function misfitsAmong(
  caller: string,
  answers: ForcedAnswers,
  flags: ReadonlyMap<string, FlagDefinition>,
): FeaturesError[] {
  return [...answers].flatMap(([name, answer]) => {
    if (!flags.has(name)) return unknownFlag(name, flags);
    const variants = flags.get(name)!.variants?.map((variant) => variant.name) ?? [];
    if (typeof answer === 'boolean' || variants.includes(answer)) return [];
    const allowed = joinWords(['true', 'false', ...variants.map(quote)], 'or');
    return invalidArgument(
      caller,
      `${quote(name)} can be ${allowed}, not ${quote(String(answer))}.`,
    );
  });
}
