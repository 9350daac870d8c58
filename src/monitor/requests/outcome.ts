// How a request ended, as its visitor would see it.
import type { Request, Response } from 'express';
import type { Route } from '../../express/layers';
import { placeOf } from '../votes/places';
import { masked } from './route-tracker';

export interface RequestOutcome {
  /** Such as `POST /pay`. */
  place: string;
  isFailure: boolean;
  isUnfinished: boolean;
  isSlow: boolean;
  /** A 4xx for a page or a form, a call to a route that is not there, or a redirect that leads back to itself. */
  isRefusal: boolean;
  /** A refusal that no other input would have avoided. */
  isDeadEnd: boolean;
  isLoop: boolean;
  /** It is what a closed guard answers, so the route may not be meant for this visitor. */
  isTurnedAway: boolean;
}

const DEAD_ENDS = [404, 405, 410];
const GUARDS_ANSWERS = [401, 403, ...DEAD_ENDS];
const READING_METHODS = ['GET', 'HEAD', 'OPTIONS'];
/** A response that has not begun is unfinished if it was waited for this long: a page's, and any. */
const GLANCE_MS = 100;
const HANG_MS = 3000;
const MOST_SEGMENTS = 4;
const LONGEST_PATH = 80;

export const pathOf = (req: Request): string => req.originalUrl.replace(/[?#].*/s, '');

export const isRedirect = (req: Request, status: number): boolean =>
  status >= 300 && status < 400 && status !== 304 && req.method === 'GET';

export const isSuccess = ({ statusCode }: Response): boolean =>
  statusCode < 300 || statusCode === 304;

export const isShown = (req: Request, res: Response): boolean =>
  req.method === 'GET' && isSuccess(res) && res.writableEnded;

/** As opposed to an image, a script or a call that a script makes to read something. */
export function isPageOrForm(req: Request): boolean {
  if (req.method !== 'GET') return !READING_METHODS.includes(req.method);
  const { 'sec-fetch-dest': destination, 'sec-purpose': purpose, accept = '*/*' } = req.headers;
  // Nobody has asked for it yet, and the browser fetches it again if they do.
  if (purpose?.includes('prefetch')) return false;
  if (destination !== undefined) return /^(document|i?frame)$/.test(String(destination));
  return accept === '*/*' ? !/\.\w{2,5}$/.test(pathOf(req)) : accept.includes('text/html');
}

/** A form that posts to nowhere is named by its action. Other URLs are the visitor's own business. */
function unroutedPath(req: Request): string {
  if (READING_METHODS.includes(req.method)) return '';
  const segments = masked(pathOf(req)).split('/', MOST_SEGMENTS + 1);
  return segments
    .join('/')
    .replace(/[^\w/*.-]/g, '')
    .slice(0, LONGEST_PATH);
}

/** As when a page's script asks for data. */
const isFetch = ({ headers }: Request): boolean =>
  (headers['sec-fetch-dest'] ?? (headers.accept?.includes('json') && 'empty')) === 'empty';

/** As when the source of a `pipeline` fails. A browser that leaves sets no error. */
const isDestroyedByApp = (res: Response): boolean => !!res.errored;

/** Sound, video and event streams last as long as the browser likes, and it may drop any file. */
function isPacedByBrowser(req: Request, res: Response): boolean {
  if (req.method !== 'GET' || !res.headersSent || isDestroyedByApp(res)) return false;
  const { range, accept } = req.headers;
  if (range !== undefined || accept === 'text/event-stream') return true;
  return !res.writableEnded && !isPageOrForm(req) && !isFetch(req);
}

/** A script may cancel a call that it no longer needs, as a search box does at each key. */
const isBrokenOff = (req: Request, res: Response, ms: number): boolean =>
  isDestroyedByApp(res) ||
  (!res.writableEnded &&
    (res.headersSent || ms > HANG_MS || (isPageOrForm(req) && ms > GLANCE_MS)));

/** Such as the app's own 404 page, or a check that is run for all of `/api/*`. */
const isCatchAll = (req: Request): boolean =>
  String((req.route as Route | undefined)?.path).includes('*');

export interface Timed {
  route: string | undefined;
  ms: number;
  isSlow: boolean;
}

interface Facts extends Timed {
  isFailure: boolean;
  status: number;
  isLoop: boolean;
}

export function outcomeOf(req: Request, res: Response, facts: Facts): RequestOutcome {
  const { status, isFailure, isSlow, ms, isLoop } = facts;
  const route = status === 404 && isCatchAll(req) ? undefined : facts.route;
  const isUnfinished = isBrokenOff(req, res, ms);
  const isExcused = (isSlow || isUnfinished) && isPacedByBrowser(req, res);
  const isMissingData = status === 404 && route === undefined && isFetch(req);
  const isRefusal =
    !isFailure && (isLoop || isMissingData || (status >= 400 && status < 500 && isPageOrForm(req)));
  return {
    place: placeOf(req.method, route, route === undefined ? unroutedPath(req) : ''),
    isFailure,
    isSlow: isSlow && !isExcused,
    isUnfinished: isUnfinished && !isExcused,
    isRefusal,
    isDeadEnd: isRefusal && (isLoop || DEAD_ENDS.includes(status)),
    isLoop,
    isTurnedAway: status >= 300 && (isRedirect(req, status) || GUARDS_ANSWERS.includes(status)),
  };
}
