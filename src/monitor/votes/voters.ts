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

/** One customer often has a whole /56 of IPv6. */
export function addressOf(client: Client): string {
  const [address] = parseRange(new Visitor({ ip: asItCame(client).ip }).ip ?? '') ?? [];
  if (address?.kind() !== 'ipv6') return address?.toString() ?? '';
  return Buffer.from(address.toByteArray().slice(0, 7)).toString('hex');
}

/** Whose one vote this is. A visitor id costs nothing, so anonymous visitors vote by address. */
export function voterOf(client: Client): string {
  try {
    const userId = unwrapSet(client.req.features)?.visitor.userId;
    if (userId !== undefined) return `user ${userId}`;
  } catch {
    // A rule that needs the user has told the app.
  }
  return addressOf(client);
}
