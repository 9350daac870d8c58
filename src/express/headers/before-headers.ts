// A handler can replace any header until the moment that they leave, so this hooks `writeHead`.
// The on-headers package would do, but it loses the headers of `writeHead(200, undefined, headers)`.
import { ServerResponse, type OutgoingHttpHeaders } from 'node:http';
import type { Response } from 'express';

type Value = string | string[];
type Given = OutgoingHttpHeaders | Value[];
type WriteHead = (this: Response, status: number, reason?: string | Given, headers?: Given) => void;

/** The response whose listener is running. It is too late to hook that one. */
let leaving: { res: Response; isLast: boolean } | undefined;

/**
 * Calls `listener` once, with the handler's headers all set. Hooks that were set earlier run after
 * it, and may still set some. It is told if there are none, since watching for that is slow.
 */
export function beforeHeaders(res: Response, listener: (isLast: boolean) => void): void {
  if (res === leaving?.res) return listener(leaving.isLast);
  const hooked = res as { writeHead: WriteHead; writeHeader?: WriteHead };
  const { writeHead } = hooked;
  const isLast = writeHead === ServerResponse.prototype.writeHead;
  let hasRun = false;
  const hook: WriteHead = function (status, reason, headers) {
    const hasReason = typeof reason === 'string';
    const given = hasReason ? headers : (headers ?? reason);
    if (given) setHeaders(res, given);
    if (!hasRun) {
      hasRun = true;
      leaving = { res, isLast };
      try {
        listener(isLast);
      } finally {
        leaving = undefined;
      }
    }
    return hasReason ? writeHead.call(this, status, reason) : writeHead.call(this, status);
  };
  // V8 puts a function that is written straight into a property in the old generation. From there
  // it would keep every request alive until a full collection.
  hooked.writeHead = hook;
  // Node's older name for the method would go round the hook.
  if (hooked.writeHeader) hooked.writeHeader = hook;
}

function setHeaders(res: Response, given: Given): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given)) if (name) res.setHeader(name, value!);
    return;
  }
  // Names and values, in pairs or in turn. A name may come twice.
  const list = Array.isArray(given[0]) ? given.flat() : given;
  for (let at = 0; at < list.length; at += 2) res.removeHeader(list[at] as string);
  for (let at = 0; at < list.length; at += 2) {
    if (list[at]) res.appendHeader(list[at] as string, list[at + 1]!);
  }
}
