import type { Request } from 'express';
import { parseRange } from '../../rules/filters/ip';
import { hidingHeader } from '../../rules/setup/setup-checks';
import { Visitor } from '../../rules/context/visitor';
import { MOST_PROXIES } from './layout';

const FORGET_AFTER_MS = 86_400_000;
const LOOKS_EACH_TICK = 10;

/** One customer often has a whole /56 of IPv6. */
export function addressOf(req: Request): string {
  const [address] = parseRange(new Visitor({ ip: req.ip }).ip ?? '') ?? [];
  if (address?.kind() !== 'ipv6') return address?.toString() ?? '';
  return Buffer.from(address.toByteArray().slice(0, 7)).toString('hex');
}

/** Enough of the last day's addresses to tell whether they are only those of proxies. */
export class RecentAddresses {
  readonly #seen = new Map<string, number>();
  #looks = LOOKS_EACH_TICK;

  note(req: Request): void {
    if (this.#seen.size > MOST_PROXIES || this.#looks-- <= 0 || hidingHeader(req)) return;
    this.#seen.set(addressOf(req), Date.now());
  }

  tick(): Iterable<string> {
    this.#looks = LOOKS_EACH_TICK;
    for (const [address, time] of this.#seen) {
      if (time < Date.now() - FORGET_AFTER_MS) this.#seen.delete(address);
    }
    return this.#seen.keys();
  }
}
