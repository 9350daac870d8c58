import { createHash } from 'node:crypto';
import type { FlagDefinition } from '../rules/flag';

const digests = new WeakMap<FlagDefinition, string>();

/** Of what decides a flag's answers. Links and proposals hold these, so the input must not change. */
export function digestOf(flag: FlagDefinition): string {
  if (!digests.has(flag)) {
    const deciding = [flag.rule, flag.except, flag.variants, flag.variantsBy, flag.variantsSeed];
    digests.set(flag, createHash('sha256').update(JSON.stringify(deciding)).digest('base64url'));
  }
  return digests.get(flag)!;
}
