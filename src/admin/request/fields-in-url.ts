import { isCrossSite } from '../../express/request-safety';
import type { AdminRequest } from './admin-request';

/** Proxies refuse long URLs, and nginx's default for all of a response's headers is 4 kB. */
const LONGEST_QUERY = 2000;

/**
 * For a page between a flag and saving it, which stores nothing. Its fields move from the POST into
 * a URL if they fit, so that Back and reload work as they do on any page.
 */
export const withFieldsInUrl =
  (answer: (request: AdminRequest) => unknown) =>
  (request: AdminRequest): unknown => {
    const { req, fields, flagPath } = request;
    // Another site may not put a change of its choosing in front of an editor.
    if (req.method !== 'POST')
      return isCrossSite(req) ? request.redirect(flagPath) : answer(request);
    const query = new URLSearchParams(fields as Record<string, string>).toString();
    return query.length > LONGEST_QUERY
      ? answer(request)
      : request.redirect(`${req.path}?${query}`);
  };
