import { basename } from 'node:path';
import type { AtRule, ChildNode, CssSyntaxError, Declaration, Root } from 'postcss';
import { parse } from 'postcss-scss';
import { isIgnoredAt } from './ignoring';
import { applyEdits, offsetOf, removal, unwrapping, type Edit, type Range } from './text';
import { Unparsable, type Language, type Note, type SourceFile } from './types';

const TOGGLE = /^(?:[\w-]+\.)?feature[-_]toggle\s*\(\s*(?:\$name\s*:\s*)?(.*?)\s*\)$/s;
const OUR_MODULE = /^['"](?:pkg:)?express-features\/sass['"]/;
const OWN_MIXIN =
  'The mixin is not known to come from express-features/sass. If it does, change this by hand.';
const SPECIFICITY_HINT =
  'These rules no longer have the specificity of html.feat--…, so check that they still win.';

function rootOf(text: string): Root {
  try {
    // The parser drops a byte-order mark, which would shift every offset.
    return parse(text.replace(/^\ufeff/, ' '));
  } catch (error) {
    const { reason, line = 1, column = 1 } = error as CssSyntaxError;
    throw new Unparsable(reason, offsetOf(text, line, column));
  }
}

const rangeOf = ({ source }: ChildNode): Range => ({
  start: source!.start!.offset,
  end: source!.end!.offset,
});

function nameOf(argument: string, root: Root): string | undefined {
  if (!argument.startsWith('$')) return /^(['"]?)([^\s'"$#(),+]+)\1$/.exec(argument)?.[2];
  const values: string[] = [];
  root.walkDecls(argument, ({ value }) => void values.push(value));
  // A mixin's parameter or a loop's variable of that name could hide it.
  let isRebound = false;
  root.walkAtRules(
    /^(mixin|each|for)$/,
    ({ params }) => void (isRebound ||= params.includes(argument)),
  );
  return values.length === 1 && !isRebound && !values[0]!.startsWith('$')
    ? nameOf(values[0]!, root)
    : undefined;
}

/** One that no other place in its file names. Only a partial's variables are for other files. */
function isUnusedVariable({ path, text }: SourceFile, { prop }: Declaration): boolean {
  return prop.startsWith('$') && !basename(path).startsWith('_') && text.split(prop).length === 2;
}

/** It comes from a module that is named here and is not ours, or this file defines it. */
function isOwnMixin(root: Root, { params }: AtRule): boolean {
  const namespace = /^([\w-]+)\./.exec(params)?.[1] ?? '*';
  const rules = root.nodes.filter((node) => node.type === 'atrule');
  const sources = rules.filter(({ name, params: used }) => {
    const [, url, alias] =
      /^['"](?:.*[/:])?_?([^/.'"]*)[^'"]*['"](?:\s+as\s+(\S+))?/.exec(used) ?? [];
    return name === 'use' && (alias ?? url) === namespace;
  });
  const isDefined = rules.some(
    ({ name, params: head }) => name === 'mixin' && /^feature[-_]toggle\b/.test(head),
  );
  if (namespace === '*' && isDefined) return true;
  return sources.length > 0 && !sources.some((each) => each.params.includes('express-features/'));
}

function togglesIn(root: Root): { node: AtRule; name: string | undefined; doubt?: string }[] {
  const toggles: ReturnType<typeof togglesIn> = [];
  root.walkAtRules('include', (node) => {
    const argument = TOGGLE.exec(node.params)?.[1];
    if (argument === undefined) return;
    const doubt = isOwnMixin(root, node) ? OWN_MIXIN : undefined;
    toggles.push({ node, name: nameOf(argument, root), doubt });
  });
  return toggles;
}

/** Returns the obstacle if the block can't be unwrapped. */
function keeping(text: string, node: AtRule): Edit | string {
  const children = node.nodes ?? [];
  // Out of the block, these would be seen by the rules after it.
  const declares = (child: ChildNode): boolean =>
    child.type === 'decl'
      ? child.prop.startsWith('$')
      : child.type === 'atrule' && /^(mixin|function)$/.test(child.name);
  if (children.some(declares))
    return 'the variables or mixins that it declares would leak out of the block';

  // Only its specificity made it win over a later declaration of the same rule.
  const later = node.parent!.nodes.slice(node.parent!.index(node) + 1);
  const properties = new Set(
    children.flatMap((child) => (child.type === 'decl' ? child.prop : [])),
  );
  if (later.some((each) => each.type === 'decl' && properties.has(each.prop)))
    return 'a later declaration of the same property would win over it';

  const outer = rangeOf(node);
  const brace = text.indexOf('{', outer.start);
  let isInRule = false;
  for (
    let above: ChildNode | undefined = node;
    above;
    above = above.parent as ChildNode | undefined
  ) {
    if (
      above !== node &&
      (above.type === 'rule' ||
        (above.type === 'atrule' && !/^(media|supports|layer)$/.test(above.name)))
    )
      isInRule = true;
  }
  const needsSelector = children.some((child) =>
    child.type === 'rule'
      ? /&|^\s*[>+~]/.test(child.selector)
      : child.type !== 'comment' && !('nodes' in child && child.nodes),
  );
  if (!isInRule && needsSelector) return { start: outer.start, end: brace, text: 'html ' };

  const edit = unwrapping(text, outer, { start: brace + 1, end: outer.end - 1 });
  const isOpen =
    edit.text &&
    !node.raws.semicolon &&
    children.at(-1)?.type !== 'comment' &&
    !edit.text.endsWith('}');
  return isOpen ? { ...edit, text: `${edit.text};` } : edit;
}

export const scss: Language = {
  scan(file) {
    const { text } = file;
    const root = rootOf(text);
    const toggles = togglesIn(root);
    const explained = toggles.map(({ node }): Range => {
      const { start } = rangeOf(node);
      return { start, end: text.indexOf(')', start) };
    });
    root.walk((node) => {
      const isModule = node.type === 'atrule' && /^(use|forward|import)$/.test(node.name);
      const isSpent = node.type === 'decl' && isUnusedVariable(file, node);
      if (isModule || isSpent || node.type === 'comment') explained.push(rangeOf(node));
    });
    const uses = toggles.map(({ node, name, doubt }) => ({
      doubt,
      offset: rangeOf(node).start,
      name,
      kind: 'style' as const,
    }));
    return { uses, explained };
  },

  retire({ path, text: original }, fixed) {
    let text = original;
    const hints: Note[] = [];
    const outcomes = (): [offset: number, outcome: Edit | string][] =>
      togglesIn(rootOf(text))
        .filter(
          ({ name, node, doubt }) =>
            name === fixed.name && !doubt && !isIgnoredAt(text, rangeOf(node).start),
        )
        .map(({ node }) => [
          rangeOf(node).start,
          fixed.on ? keeping(text, node) : removal(text, rangeOf(node)),
        ]);
    for (;;) {
      const [offset, edit] = outcomes().find(([, outcome]) => typeof outcome !== 'string') ?? [];
      if (!edit) break;
      if (fixed.on) hints.push({ path, text, offset: offset!, message: SPECIFICITY_HINT });
      text = applyEdits(text, [edit as Edit]);
    }
    if (text !== original) text = withoutUnusedModule(text);
    return { text, hints, obstacles: new Map(outcomes() as [number, string][]) };
  },
};

function withoutUnusedModule(text: string): string {
  const root = rootOf(text);
  const unused =
    togglesIn(root).length > 0
      ? []
      : root.nodes.filter(
          (node) => node.type === 'atrule' && node.name === 'use' && OUR_MODULE.test(node.params),
        );
  return applyEdits(
    text,
    unused.map((node) => removal(text, rangeOf(node))),
  );
}
