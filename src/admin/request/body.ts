// Reading what a write sends.
import type { Request, Response } from 'express';
import { parseBody, parseUpload } from '../../express/request/body';
import { isCrossSite } from '../../express/request/request-safety';
import { isObject } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { badRequest } from './refusals';

export async function readBody(
  req: Request,
  res: Response,
  bodyLimit: number,
  takesFiles = false,
): Promise<Record<string, unknown>> {
  if (isCrossSite(req, { strict: true }))
    throw new FeaturesError('CROSS_SITE', "That came from another site's page, so it was refused.");
  const parse = takesFiles && isUpload(req) ? parseUpload : parseBody;
  const unreadable = await parse(req, res, bodyLimit);
  if (unreadable instanceof FeaturesError) throw unreadable;
  if (unreadable?.status === 413)
    throw new FeaturesError('TOO_LARGE', `That is over the limit of ${bodyLimit / 2 ** 20} MiB.`);
  if (unreadable) throw badRequest(`The request's body can't be read: ${messageOf(unreadable)}.`);
  return isObject(req.body) ? req.body : {};
}

export const isUpload = (req: Request): boolean =>
  /^multipart\/form-data\b/i.test(req.get('Content-Type') ?? '');
