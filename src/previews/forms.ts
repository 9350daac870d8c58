import { createHmac } from 'node:crypto';
import { digestOf } from '../features/history/digests';
import type { Preview } from './available';
import type { LazyFeatureSet } from '../evaluation/feature-set';
import type { Action } from './choices';
import type { csrfOf } from '../express/request/csrf';
import { requestContextOf } from '../express/request/request-set';
import { Visitor } from '../rules/context/visitor';
import { translated, type Text } from '../express/preview-text';

/** A preview, with the form that changes it. */
export interface PreviewForm extends Preview {
  /** Such as "You are previewing Our new look", while it is active or the visitor holds a link. */
  message: string | undefined;
  action: string;
  fields: { name: string; value: string }[];
  buttons: { name: 'choice'; value: Action; text: string }[];
}

export interface FormTarget {
  /** The preview router's URL. */
  base: string;
  returnTo: string;
  csrf: ReturnType<typeof csrfOf>;
}

/**
 * Shows that one of our forms offered this flag. The router can't always tell for itself, because
 * the rule may need an attribute or a user that only the page's own route loads.
 */
export function proofOfOffer(set: LazyFeatureSet, name: string): string {
  return proofOf(set, ['offer', name, digestOf(set.snapshot.flags.get(name)!.definition)]);
}

/** Says whose account a form was drawn for, since someone else may be signed in when it is sent. */
export function proofOfAccount(set: LazyFeatureSet): string | undefined {
  const context = requestContextOf(set)!;
  if (!context.choices.isOnAccount) return undefined;
  try {
    const { userId } = new Visitor(context);
    if (userId === undefined) context.engine.checks.accountHasNoId();
    return proofOf(set, ['account', userId]);
  } catch {
    // The app is told when a flag needs the user.
    return undefined;
  }
}

function proofOf(set: LazyFeatureSet, claim: unknown[]): string {
  const [secret = ''] = requestContextOf(set)!.cookies.secrets;
  return createHmac('sha256', secret)
    .update(JSON.stringify(claim))
    .digest('base64url')
    .slice(0, 16);
}

/** What is said of a preview that is under way, with `{title}` still in it. */
export function messageFor({ active, choice }: Preview, text: Text): string {
  return active ? text.previewing : choice === 'on' ? text.notApplying : text.previewingOff;
}

export function formFor(set: LazyFeatureSet, offer: Preview, target: FormTarget): PreviewForm {
  const { base, returnTo, csrf } = target;
  const context = requestContextOf(set)!;
  const { text } = context.site;
  const link = context.links?.get(offer.name);
  const buttons: [Action, string][] = link
    ? [['default', text.switchBack]]
    : [offer.active ? ['off', text.switchBack] : ['on', text.tryIt]];
  if (!link && offer.choice !== 'on')
    buttons.push(['dismiss', offer.active ? text.hide : text.notNow]);
  const preview = translated(offer, text);
  const title = preview.title + (typeof link?.answer === 'string' ? ` (${link.answer})` : '');
  const message = offer.active || link ? messageFor(offer, text) : undefined;
  const account = proofOfAccount(set);
  return {
    ...preview,
    title,
    message: message?.replaceAll('{title}', () => title),
    action: `${base}/${encodeURIComponent(offer.name)}`,
    fields: [
      { name: 'returnTo', value: returnTo },
      { name: 'offer', value: proofOfOffer(set, offer.name) },
      ...(link ? [{ name: 'link', value: '1' }] : []),
      ...(account ? [{ name: 'account', value: account }] : []),
      ...(csrf.token ? [{ name: csrf.field, value: csrf.token }] : []),
    ],
    buttons: buttons.map(([value, label]) => ({ name: 'choice', value, text: label })),
  };
}
