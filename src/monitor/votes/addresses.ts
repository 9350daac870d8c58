import type { Request } from 'express';
import { parseRange } from '../../rules/filters/ip';
import { hidingHeader } from '../../rules/setup/setup-checks';
import { Visitor } from '../../rules/context/visitor';
import { MOST_PROXIES } from './layout';

const FORGET_AFTER_MS = 86_400_000;
const LOOKS_EACH_TICK = 10;

/** A request, and the prototype that it had when it reached the monitor. */
export interface Client {
  req: Request;
  prototype: object;
}

/** A sub-app gives a request its own prototype, and may not trust the proxies that the app does. */
function asItCame({ req, prototype }: Client): Request {
  if (Object.getPrototypeOf(req) === prototype) return req;
  return Object.create(prototype, Object.getOwnPropertyDescriptors(req)) as Request;
}

/** One customer often has a whole /56 of IPv6. */
export function addressOf(client: Client): string {
  const [address] = parseRange(new Visitor({ ip: asItCame(client).ip }).ip ?? '') ?? [];
  if (address?.kind() !== 'ipv6') return address?.toString() ?? '';
  return Buffer.from(address.toByteArray().slice(0, 7)).toString('hex');
}

/** Enough of the last day's addresses to tell whether they are only those of proxies. */
export class RecentAddresses {
  readonly #seen = new Map<string, number>();
  #looks = LOOKS_EACH_TICK;

  note(client: Client): void {
    if (this.#seen.size > MOST_PROXIES || this.#looks-- <= 0) return;
    if (!hidingHeader(asItCame(client))) this.#seen.set(addressOf(client), Date.now());
  }

  tick(): Iterable<string> {
    this.#looks = LOOKS_EACH_TICK;
    for (const [address, time] of this.#seen) {
      if (time < Date.now() - FORGET_AFTER_MS) this.#seen.delete(address);
    }
    return this.#seen.keys();
  }
}
