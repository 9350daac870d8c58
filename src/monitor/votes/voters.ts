import type { Request } from 'express';
import { unwrapSet } from '../../evaluation/feature-set';
import { parseRange } from '../../rules/filters/ip';
import { Visitor } from '../../rules/context/visitor';

/** A request, and the prototype that it had when it reached the monitor, if it did. */
export interface Client {
  req: Request;
  prototype: object | undefined;
}

/** A sub-app gives a request its own prototype, and may not trust the proxies that the app does. */
function asItCame({ req, prototype }: Client): Request {
  if (!prototype || Object.getPrototypeOf(req) === prototype) return req;
  return Object.create(prototype, Object.getOwnPropertyDescriptors(req)) as Request;
}

/** An IPv6 address is cut to its /56, since one customer often has all of that. */
export function addressOf(client: Client): string {
  const [address] = parseRange(new Visitor({ ip: asItCame(client).ip }).ip ?? '') ?? [];
  if (address?.kind() !== 'ipv6') return address?.toString() ?? '';
  return Buffer.from(address.toByteArray().slice(0, 7)).toString('hex');
}

/** Each voter has one vote. Anyone can get many visitor ids, so anonymous visitors vote by address. */
export function voterOf(client: Client): string {
  try {
    const userId = unwrapSet(client.req.features)?.visitor.userId;
    if (userId !== undefined) return `user ${userId}`;
  } catch {
    // If a rule needs the user, the app has been told already that reading it fails.
  }
  return addressOf(client);
}
