import { createPreviewLink } from '../../express/create-preview-link';
import { readLink } from '../../express/preview-links';
import { requestContextOf } from '../../express/request-set';
import { unwrapSet } from '../../features/template-view';
import { formatMinute } from '../../rules/time';
import { FeaturesError } from '../../support/errors';
import type { Exchange } from '../exchange';
import { refusalOf } from '../refusals';
import { renderFlag } from './flag';

function create(exchange: Exchange): { url: string; expires: string } {
  const { engine, req, options, flag, body } = exchange;
  const set = unwrapSet(req.features);
  const context = set && requestContextOf(set);
  const secret = context?.cookies.secrets ?? [];
  if (!context || secret.length === 0) {
    const fix =
      'Ask a developer to give featureMiddleware a secret, and to mount it before this page.';
    throw new FeaturesError('NO_SECRET', `Preview links must be signed. ${fix}`);
  }
  const expiresIn = (body.expiresIn ?? '7d') as string;
  const base = context.previewUrl(options.previewPath);
  const path = /^(\/|$)/.test(base) ? exchange.origin + base : base;
  const url = createPreviewLink(engine, flag.name, { secret, expiresIn, path });
  const expires = readLink(engine.live, url.slice(url.lastIndexOf('/') + 1), secret)?.expires;
  if (!expires)
    throw new FeaturesError('CONFLICT', "This flag's override can't be used. Fix that first.");
  return { url, expires };
}

export async function makeLink(exchange: Exchange): Promise<void> {
  if (exchange.isJson) return void exchange.res.json(create(exchange));
  try {
    const { url, expires } = create(exchange);
    await renderFlag(exchange, { link: { url, until: formatMinute(expires) } });
  } catch (thrown) {
    await renderFlag(exchange, { error: refusalOf(thrown) });
  }
}
