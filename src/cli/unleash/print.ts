import type { Node, YAMLMap } from 'yaml';
import { printRule, inShorthand, STYLE, styled } from '../../config/print-yaml';
import { groupBy } from '../../support/group-by';
import { joinWords } from '../../support/words';
import type { Conversion } from './convert';
import type { RuleData } from './converted-rules';

/** The attributes that the app must now supply. */
function attributesIn(data: unknown, found = new Set<string>()): Set<string> {
  const { filter, name, by, variantsBy, of } = data as RuleData;
  for (const each of [filter === 'attribute' && name, by, variantsBy]) {
    if (typeof each === 'string' && !/^(\$|user$|visitor$|default$)/.test(each)) found.add(each);
  }
  for (const part of [of ?? []].flat()) attributesIn(part, found);
  return found;
}

const asComment = (text: string): string => text.replace(/^/gm, ' ');

export function printYaml({ config, dormant, notes }: Conversion): string {
  const sections = Object.entries(config).map(([section, rules]) => {
    return [
      section,
      new Map(Object.entries(rules).map(([name, rule]) => [name, inShorthand(rule)])),
    ];
  });
  const document = styled(Object.fromEntries(sections) as object, 3);

  const comments = groupBy(notes, ({ flag }) => flag);
  for (const { key } of (document.get('features') as YAMLMap<Node>).items) {
    const name = String(key);
    const rule = dormant.get(name);
    const lines = comments.get(name)?.map(({ message }) => message) ?? [];
    if (rule) lines.push('It is off in Unleash. When on, its rule is:', printRule(rule).trimEnd());
    if (lines.length > 0) key.commentBefore = asComment(lines.join('\n'));
  }

  const rules = [...Object.values(config.features), ...Object.values(config.segments ?? {})];
  const attributes = [...attributesIn({ of: rules })].map((name) => JSON.stringify(name));
  const supply = `\nThe rules read these attributes: ${joinWords(attributes, 'and', Infinity)}.`;
  document.commentBefore = asComment(
    `Imported from Unleash.${attributes.length > 0 ? supply : ''}`,
  );
  return document.toString(STYLE);
}
