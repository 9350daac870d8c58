// How a request ended, as its visitor would see it.
import type { Request, Response } from 'express';
import { THROWN, type TrackedRequest } from '../../express/guard/layers';
import type { VoteKind } from '../votes/layout';
import { loopAt } from '../votes/places';
import { RedirectLoops } from './redirect-loops';
import { kindOf, pathOf } from './request-kind';
import { masked } from './route-tracker';

export interface Outcome {
  /** Such as `POST /pay`. */
  place: string;
  votes: VoteKind[];
  /** The visitor got through, or was sent on, as a closed guard may do too. */
  result?: 'answered' | 'redirected';
}

const DEAD_ENDS = [404, 405, 410];
const PLAIN_ERROR = /^(Type|Reference|Range|Syntax)?Error$|^String$/;

/** A form that posts to no route is named by the start of its path. No other part of a URL is stored. */
export function placeOfRequest(req: Request, route: string | undefined): string {
  if (route !== undefined || req.method === 'GET') return `${req.method} ${route ?? '?'}`;
  const start = masked(pathOf(req)).split('/', 5).join('/');
  return `${req.method} ?${start.replace(/[^\w/*.-]/g, '').slice(0, 80)}`;
}

/** An error is the app's fault, unless it has a status, or is of a class that the app answers with 4xx. */
function statusOf(req: TrackedRequest, { statusCode }: Response): number {
  const error = req[THROWN] as { status?: unknown; statusCode?: unknown } | undefined;
  if (error === undefined) return statusCode;
  const own = Number(error.status ?? error.statusCode);
  if (own >= 300 && own < 600) return own;
  return statusCode >= 400 && !PLAIN_ERROR.test(error.constructor?.name) ? statusCode : 500;
}

/** Who closed the connection, if that came before the end of the response. */
function brokenOffBy({ socket }: Request, res: Response): 'visitor' | 'server' | undefined {
  if (res.writableEnded && !res.socket?.destroyed) return undefined;
  return !res.errored && (socket.readableEnded || socket.errored) ? 'visitor' : 'server';
}

export class Judge {
  readonly #loops = new RedirectLoops();

  constructor(private readonly hasFailed: (req: Request, res: Response) => boolean) {}

  outcomeOf(res: Response, route: string | undefined, isSlow: boolean, visitor: number): Outcome {
    const req = res.req as TrackedRequest;
    const [status, brokenBy] = [statusOf(req, res), brokenOffBy(req, res)];
    const place = placeOfRequest(req, route);
    if (res.errored || (THROWN in req && status >= 500)) return { place, votes: ['failure'] };
    if (brokenBy === 'visitor' && res.headersSent)
      return { place, votes: [], result: status < 300 ? 'answered' : undefined };
    if (brokenBy === 'visitor') {
      const hasGivenUp = isSlow && req.complete && kindOf(req, res) !== 'asset';
      return { place, votes: hasGivenUp ? ['slowness'] : [] };
    }
    if (this.hasFailed(req, res)) return { place, votes: ['failure'] };

    const isRedirect = status >= 300 && status < 400 && status !== 304 && req.method === 'GET';
    const result = status >= 400 ? undefined : isRedirect ? 'redirected' : 'answered';
    if (!isRedirect) this.#loops.answered(visitor);
    const kind = (isSlow || brokenBy || result !== 'answered') && kindOf(req, res);
    if (!kind || kind === 'asset') return { place, votes: [], result };
    if (brokenBy) return { place, votes: ['slowness', 'unfinished'] };
    if (isRedirect && this.#loops.isLoop(visitor, req.originalUrl, kind === 'page'))
      return { place: loopAt(place), votes: ['dead-end'] };
    const votes: VoteKind[] = isSlow ? ['slowness'] : [];
    if (status >= 400 && status < 500)
      votes.push(kind !== 'data' && DEAD_ENDS.includes(status) ? 'dead-end' : 'refusal');
    return { place, votes, result };
  }
}
