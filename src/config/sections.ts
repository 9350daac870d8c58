import { fold } from '../support/words';

/** The top-level keys that are ours. The rest belong to the app. */
const SECTIONS = ['features', 'segments', 'environments'] as const;

export type Section = (typeof SECTIONS)[number];

export function sectionOf(key: string): Section | undefined {
  return SECTIONS.find((section) => section === fold(key));
}

export function isSection(key: string): boolean {
  return sectionOf(key) !== undefined;
}
