// What the audience form must know of a filter to give it fields.
import type { Rule } from '../../rules/filter';
import type { Zone } from '../describe/zone';

export type Fields = Readonly<Record<string, string | undefined>>;

/** What `views/admin/fields.njk` can draw. A list of them stands in one row. */
export interface Input {
  type: 'lines' | 'tick' | 'select' | 'text' | 'number' | 'time';
  name: string;
  label: string;
  hint?: string;
  rows?: number;
  options?: readonly (readonly [value: string, label: string])[];
  suggestions?: readonly string[];
}

/** What the menus have to choose from. */
export interface Choices {
  segments: readonly string[];
  attributes: readonly string[];
  zones: readonly string[];
}

export interface PostedForm {
  typed: Fields;
  /** The dashboard's. */
  zone: Zone;
  /** Gets the lines of a pasted list that are not values. */
  leftOut: Set<string>;
}

export interface ConditionFields {
  filter: string;
  /** The part of the form that it is in. Several filters may share one. */
  section: { title: string; example: string };
  inputs(choices: Choices, rule: Rule | undefined): (Input | Input[])[];
  /** Default: every rule with that filter. */
  fits?(rule: Rule): boolean;
  /** Every field, as it starts for this condition or for none. */
  show(rule: Rule | undefined, zone: Zone): Record<string, string>;
  /** The condition for what was typed. It keeps whatever `old` has that the fields do not show. */
  read(form: PostedForm, old: Rule | undefined, shown: Fields): Rule | undefined;
}

export const SEPARATED =
  'One to a line, or with commas between. Put "quotes" around one that has a comma.';

export const linesOf = (value: unknown): string => [(value ?? []) as string].flat().join('\n');
