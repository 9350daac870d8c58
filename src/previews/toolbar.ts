import type { LinkAnswer } from '../evaluation/additions';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import { makePrivate } from '../express/headers/cache-headers';
import { requestContextOf } from '../express/request/request-set';
import type { FlagDefinition } from '../rules/flag';
import { checkOptions, someText } from '../support/arguments';
import { pageForm, renderView, type BannerOptions } from './banner';
import { toolbarDashboard } from './toolbar-cookie';

export interface AnswerButton {
  /** What the form posts. */
  value: string;
  label: string;
  answer: LinkAnswer;
}

/** The answers that an editor can choose for their own browser. */
export function answerButtons({ variants = [], locked, broken }: FlagDefinition): AnswerButton[] {
  if (locked || broken) return [];
  return [
    { value: 'on', label: 'On', answer: true },
    { value: 'off', label: 'Off', answer: false },
    ...variants.map(({ name }) => ({ value: `variant:${name}`, label: name, answer: name })),
  ];
}

export function renderToolbar(set: LazyFeatureSet, options: Omit<BannerOptions, 'path'>): string {
  checkOptions('featureToolbar', options, { csrfToken: someText, csrfField: someText });
  const context = requestContextOf(set);
  const dashboard = context && toolbarDashboard(context);
  // Once the headers have gone, nothing could keep the toolbar out of a shared cache.
  if (!context || dashboard === undefined || context.response.headersSent) return '';
  const { response, links, engine } = context;
  makePrivate(response, context, { noStore: true });
  // Under Helmet's no-referrer the forms would send the Origin "null", which the dashboard refuses.
  if (String(response.get('Referrer-Policy')).endsWith('no-referrer')) {
    response.set('Referrer-Policy', 'same-origin');
  }

  const read = Object.keys(set.reads());
  const flags = [...new Set([...read, ...(links?.keys() ?? [])])].sort().map((name) => {
    const flag = set.snapshot.definitions.flags.get(name);
    return {
      ...set.explain(name),
      title: flag?.title,
      url: flag && `${dashboard}/features/${encodeURIComponent(name)}`,
      buttons: flag ? answerButtons(flag) : [],
      link: links?.get(name),
      isRead: read.includes(name),
    };
  });
  return renderView('preview/toolbar.njk', {
    ...pageForm(context, options),
    dashboard,
    environment: engine.environment,
    flags,
    readCount: read.length,
    forcedCount: links?.size ?? 0,
  });
}
