import { createHmac, timingSafeEqual } from 'node:crypto';

/** `<claim>.<signature>`. The signature also covers `purpose` and `scope`, which it does not hold. */
export function signed(purpose: string, claim: string, scope: unknown[], secret: string): string {
  const covered = JSON.stringify([purpose, claim, ...scope]);
  return `${claim}.${createHmac('sha256', secret).update(covered).digest('base64url')}`;
}

export function isSigned(
  purpose: string,
  token: string,
  scope: unknown[],
  secrets: readonly string[],
): boolean {
  const [given, claim] = [Buffer.from(token), token.slice(0, token.lastIndexOf('.'))];
  return secrets.some((secret) => {
    const expected = Buffer.from(signed(purpose, claim, scope, secret));
    return expected.length === given.length && timingSafeEqual(expected, given);
  });
}
