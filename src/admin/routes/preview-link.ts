import { createPreviewLink } from '../../previews/create-link';
import { readLink } from '../../express/link-cookie';
import { requestContextOf } from '../../express/request-set';
import { formatMinute } from '../../rules/time';
import { FeaturesError } from '../../support/errors';
import type { AdminRequest } from '../admin-request';
import { refusalOf } from '../refusals';
import { renderFlag } from './flag';

function create(request: AdminRequest): { url: string; expires: string } {
  const { engine, req, options, flag, body } = request;
  const context = requestContextOf(req.features);
  const secret = context?.cookies.secrets ?? [];
  if (!context || secret.length === 0) {
    const fix =
      'Ask a developer to give featureMiddleware a secret, and to mount it before this page.';
    throw new FeaturesError('NO_SECRET', `Preview links must be signed. ${fix}`);
  }
  const expiresIn = (body.expiresIn ?? '7d') as string;
  const base = context.site.previewUrl(options.previewPath);
  const path = /^(\/|$)/.test(base) ? request.origin + base : base;
  const url = createPreviewLink(engine, flag.name, { secret, expiresIn, path });
  const expires = readLink(engine.live, url.slice(url.lastIndexOf('/') + 1), secret)?.expires;
  if (!expires)
    throw new FeaturesError('CONFLICT', "This flag's override can't be used. Fix that first.");
  return { url, expires };
}

export async function makeLink(request: AdminRequest): Promise<void> {
  if (request.isJson) return void request.res.json(create(request));
  try {
    const { url, expires } = create(request);
    await renderFlag(request, { link: { url, until: formatMinute(expires) } });
  } catch (thrown) {
    await renderFlag(request, { error: refusalOf(thrown) });
  }
}
