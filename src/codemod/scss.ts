// Finds and rewrites `@include feature-toggle(…)` in Sass.
import type { AtRule, ChildNode, CssSyntaxError, Node, Root, Declaration, Rule } from 'postcss';
import { parse } from 'postcss-scss';
import { checkRoomToParse } from './heap-room';
import { applyEdits, isIgnoredAt, offsetOf, removal, unwrapping } from './text';
import type { Edit, Range } from './text';
import { Unparsable, type Language, type Note, type Use } from './types';

const TOGGLE = /^(?:([\w-]+)\.)?feature[-_]toggle\s*\(\s*(?:\$name\s*:\s*)?(.*?)\s*\)$/s;
const PLAIN_NAME = /^(['"]?)([^\s'"$#(),+]+)\1$/;
/** What follows `@use`. The groups are the module's own name, and the one that `as` gives it. */
const MODULE = /^['"](?:.*[/:])?_?([^/.'"]*)[^'"]*['"](?:\s+as\s+(\S+))?/;
const OUR_MODULE = /^['"](?:pkg:)?express-features\/sass['"]/;
const OWN_MIXIN =
  'The mixin is not known to come from express-features/sass. If it does, change this by hand.';
const SPECIFICITY_HINT =
  'These rules no longer have the specificity of html.feat--…, so check that they still win.';

function rootOf(text: string): Root {
  checkRoomToParse(text);
  try {
    // The parser drops a byte-order mark, which would shift every offset.
    return parse(text.replace(/^\ufeff/, ' '));
  } catch (error) {
    const { reason, line = 1, column = 1 } = error as CssSyntaxError;
    throw new Unparsable(reason, offsetOf(text, line, column));
  }
}

const rangeOf = ({ source }: Node): Range => ({
  start: source!.start!.offset,
  end: source!.end!.offset,
});

const isAtRule = (node: Node, names: RegExp): node is AtRule =>
  node.type === 'atrule' && names.test((node as AtRule).name);

/** The mixin comes from a module that is not ours, or this file defines it. */
function isOwnMixin({ nodes }: Root, namespace = '*'): boolean {
  const isDefined = nodes.some(
    (it) => isAtRule(it, /^mixin$/) && /^feature[-_]toggle\b/.test(it.params),
  );
  const sources = nodes
    .flatMap((node) => (isAtRule(node, /^use$/) ? node.params : []))
    .filter((params) => MODULE.exec(params)?.findLast(Boolean) === namespace);
  if (namespace === '*' && isDefined) return true;
  return sources.length > 0 && !sources.some((each) => each.includes('express-features/'));
}

function togglesIn(root: Root): (Use & { node: AtRule })[] {
  const toggles: ReturnType<typeof togglesIn> = [];
  root.walkAtRules('include', (node) => {
    const [, namespace, argument] = TOGGLE.exec(node.params) ?? [];
    if (argument === undefined) return;
    const doubt = isOwnMixin(root, namespace) ? OWN_MIXIN : undefined;
    const name = PLAIN_NAME.exec(argument)?.[2];
    toggles.push({ node, offset: rangeOf(node).start, name, kind: 'style', doubt });
  });
  return toggles;
}

/** Only the file, or at-rules such as `@media`, are around it, so no selector is. */
const isOutsideRules = ({ parent }: Node): boolean =>
  parent!.type === 'root' ||
  (isAtRule(parent!, /^(media|supports|layer)$/) && isOutsideRules(parent));

const needsSelector = (node: ChildNode): boolean =>
  node.type === 'rule'
    ? /&|^\s*[>+~]/.test(node.selector)
    : node.type !== 'comment' && !('nodes' in node && node.nodes);

/** The last part of each selector of the rule that a declaration is in, with its property. */
function targetsOf(declaration: Declaration): string[] {
  let around: Node | undefined = declaration.parent;
  while (around && around.type !== 'rule') around = around.parent;
  const { selectors = [''] } = (around ?? {}) as Partial<Rule>;
  return selectors.map((each) => `${each.split(/[\s>+~]/).at(-1)} ${declaration.prop}`);
}

/** Whether only its specificity made something in the block win over a declaration further down. */
function isOverruledLater(block: AtRule): boolean {
  const own = new Set<string>();
  block.walkDecls((each) => targetsOf(each).forEach((target) => own.add(target)));
  const isRival = (each: Declaration): boolean =>
    rangeOf(each).start >= rangeOf(block).end && targetsOf(each).some((target) => own.has(target));
  return block.root().walkDecls((each) => (isRival(each) ? false : undefined)) === false;
}

/** The edit that makes a block's rules always apply, or else the obstacle to that. */
function keeping(text: string, node: AtRule): Edit | string {
  const children = node.nodes ?? [];
  const properties = children.flatMap((child) => (child.type === 'decl' ? child.prop : []));
  const hasVariables = properties.some((property) => property.startsWith('$'));
  if (hasVariables || children.some((child) => isAtRule(child, /^(mixin|function)$/)))
    return 'the variables or mixins that it declares would leak out of the block';
  if (isOverruledLater(node)) return 'a later declaration of the same property would win over it';

  const outer = rangeOf(node);
  const brace = text.indexOf('{', outer.start);
  if (isOutsideRules(node) && children.some(needsSelector))
    return { start: outer.start, end: brace, text: 'html ' };
  const edit = unwrapping(text, outer, { start: brace + 1, end: outer.end - 1 });
  const lacksSemicolon = /[^;}]$/.test(edit.text ?? '') && children.at(-1)?.type !== 'comment';
  return lacksSemicolon ? { ...edit, text: `${edit.text};` } : edit;
}

function withoutUnusedModule(text: string): string {
  const root = rootOf(text);
  if (togglesIn(root).length > 0) return text;
  const ours = root.nodes.filter((node) => isAtRule(node, /^use$/) && OUR_MODULE.test(node.params));
  return applyEdits(
    text,
    ours.map((node) => removal(text, rangeOf(node))),
  );
}

export const scss: Language = {
  scan({ text }) {
    const root = rootOf(text);
    const uses = togglesIn(root).map((use) => ({ ...use, node: undefined }));
    // The text search need not report a toggle's name again.
    const unrelated = uses.map(({ offset: start }) => ({ start, end: text.indexOf(')', start) }));
    root.walk((node) => {
      if (node.type === 'comment' || isAtRule(node, /^(use|forward|import)$/))
        unrelated.push(rangeOf(node));
    });
    return { uses, unrelated };
  },

  retire({ path, text }, flag) {
    const obstacles = new Map<number, string>();
    for (const { node, offset, name, doubt } of togglesIn(rootOf(text))) {
      if (name !== flag.name || doubt || isIgnoredAt(text, offset)) continue;
      const edit = flag.on ? keeping(text, node) : removal(text, rangeOf(node));
      if (typeof edit === 'string') {
        obstacles.set(offset, edit);
        continue;
      }
      // The edit moves what follows, so the rest is found in a fresh parse.
      const rest = scss.retire({ path, text: withoutUnusedModule(applyEdits(text, [edit])) }, flag);
      const hints: Note[] = flag.on ? [{ path, text, offset, message: SPECIFICITY_HINT }] : [];
      return { ...rest, hints: [...hints, ...(rest.hints ?? [])] };
    }
    return { text, obstacles };
  },
};
