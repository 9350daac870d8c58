import type { Request, Response } from 'express';
import type { Engine } from '../../features/engine';
import type { Settings } from '../options';

/** A request, as it came to one `featureMiddleware`. */
export interface Mounted {
  readonly request: Request;
  readonly response: Response;
  readonly settings: Settings;
  readonly engine: Engine;
  readonly mountPath: string;
  /** cookie-parser's, if it had run by then, so that all routes agree on signing. */
  readonly appSecret: string | undefined;
}
