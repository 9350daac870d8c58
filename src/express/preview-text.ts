import { anObject, checkOptions, someText } from '../support/arguments';

const ENGLISH = {
  previews: 'Previews',
  badge: 'New',
  tryIt: 'Try it now',
  notNow: 'Not now',
  switchBack: 'Switch back',
  hide: 'Hide',
  previewing: 'You are previewing {title}',
  previewingOff: 'You are seeing this site without {title}',
  notApplying: 'Your preview of {title} does not apply to you here',
  previewingThis: 'You are previewing this.',
  notPreviewingThis: 'You are not previewing this.',
  introduction:
    'Try what we are working on. Your choice is kept in this browser, and you can switch back at any time.',
  noPreviews: 'There is nothing to preview at the moment.',
  choiceKept: 'Your choice is kept in this browser, and you can change it at any time.',
  allPreviews: 'All previews',
  backToSite: 'Back to the site',
  invited: 'You have been invited to see this before it is public.',
  invitedOff: 'You have been invited to see the site without this.',
  startPreview: 'Start the preview',
  linkLasts: 'It lasts in this browser until {time}, or until the feature changes.',
  linkEnded: 'The link has expired, or the feature has changed since. Ask for a new one.',
  linkIncomplete: 'The link is incomplete. Copy the whole of it, and try again.',
  notAvailableTitle: 'This preview is not available',
  notAvailable: 'It may have ended, or you may need to log in first.',
  crossSiteTitle: 'That came from another site',
  crossSite: 'Previews can be changed only from this site.',
  badRequestTitle: 'That choice was not understood',
  badRequest: 'Go back, reload the page, and try again.',
  notSavedTitle: 'Your choice was not saved',
  notSaved: 'Something went wrong on our side. Please try again in a moment.',
};

/**
 * The words that visitors see. Any that are left out stay in English.
 * @example { lang: 'cy', tryIt: 'Rhowch gynnig arni', flags: { look: { title: 'Gwedd newydd' } } }
 */
export interface PreviewText extends Partial<typeof ENGLISH> {
  /** The language of these words, such as `cy`. */
  lang?: string;
  /** Replaces the title and description that the config gives a flag. */
  flags?: Readonly<Record<string, { title?: string; description?: string } | undefined>>;
}

export type Text = PreviewText & typeof ENGLISH;

export const DEFAULT_TEXT: Text = { ...ENGLISH, lang: 'en' };

const EXPECTED = {
  ...Object.fromEntries(Object.keys(DEFAULT_TEXT).map((key) => [key, someText])),
  flags: anObject,
};

/** Checks the app's words, and fills in the rest. */
export function readText(given: PreviewText): Text {
  checkOptions<object>('featureMiddleware, in "text"', given, EXPECTED);
  const words = Object.entries(given).filter(([, value]) => value !== undefined);
  return words.length === 0 ? DEFAULT_TEXT : { ...ENGLISH, ...Object.fromEntries(words) };
}

/** For someone whose choices are on their account. An app's own words are left as they are. */
export function onAccount(text: Text): Text {
  const reworded = (key: 'introduction' | 'choiceKept'): string =>
    text[key] === ENGLISH[key]
      ? text[key].replace('in this browser', 'on your account')
      : text[key];
  return { ...text, introduction: reworded('introduction'), choiceKept: reworded('choiceKept') };
}

/** A flag's title and description in these words. */
export function translated<Flag extends { name: string; title: string; description?: string }>(
  flag: Flag,
  { flags }: Text,
): Flag {
  const { title = flag.title, description = flag.description } = flags?.[flag.name] ?? {};
  return { ...flag, title, description };
}
