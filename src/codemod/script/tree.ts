// Parses a script, and answers simple questions about its nodes.
import { parse, type ParserPlugin } from '@babel/parser';
import traverse, { type NodePath } from '@babel/traverse';
import type * as t from '@babel/types';
import { checkRoomToParse } from '../heap-room';
import type { Range } from '../text';
import { Unparsable, type SourceFile } from '../types';

export type Path<Node extends t.Node = t.Node> = NodePath<Node>;

/** A parsed file, with every node's path in source order. */
export interface Tree extends SourceFile {
  program: Path<t.Program>;
  paths: Path[];
  /** Babel's scopes leave these out. */
  enums: Path[];
}

const treesByProgram = new WeakMap<t.Node, Tree>();

export const isTypeScript = (path: string): boolean => /\.[cm]?tsx?$/i.test(path);

export function parseFile({ path, text }: SourceFile): t.File {
  checkRoomToParse(text);
  const language: ParserPlugin[] = isTypeScript(path)
    ? [['typescript', { dts: /\.d\.[cm]?ts$/.test(path) }]]
    : [];
  if (!/\.[cm]?ts$/i.test(path)) language.push('jsx');
  let failure: unknown;
  for (const decorators of ['decorators', 'decorators-legacy'] as const) {
    try {
      return parse(text, {
        sourceType: 'unambiguous',
        allowReturnOutsideFunction: true,
        allowUndeclaredExports: true,
        createParenthesizedExpressions: true,
        attachComment: false,
        plugins: [...language, decorators, 'decoratorAutoAccessors'],
      });
    } catch (error) {
      failure ??= error;
    }
  }
  const { message, pos = 0 } = failure as Error & { pos?: number };
  throw new Unparsable(message.replace(/ \(\d+:\d+\)$/, ''), pos);
}

export function parseTree({ path, text }: SourceFile): Tree {
  const file = parseFile({ path, text });
  const paths: Path[] = [];
  try {
    traverse(file, { enter: (each) => void paths.push(each) });
  } catch (error) {
    // Working out scopes finds mistakes that the parser lets through.
    throw new Unparsable((error as Error).message, 0);
  }
  const enums = paths.filter(({ type }) => type === 'TSEnumDeclaration');
  const tree = { path, text, program: paths[0] as Path<t.Program>, paths, enums };
  treesByProgram.set(file.program, tree);
  return tree;
}

/** The file that a node is in. */
export const treeOf = ({ scope }: Path): Tree =>
  treesByProgram.get(scope.getProgramParent().block)!;

export const rangeOf = ({ node }: Path): Range => ({ start: node.start!, end: node.end! });

export const sourceOf = (path: Path): string =>
  treeOf(path).text.slice(path.node.start!, path.node.end!);

export const child = (path: Path, key: string): Path => path.get(key) as Path;

export const children = (path: Path, key: string): Path[] => path.get(key) as Path[];

export const argsOf = (call: Path): Path[] => children(call, 'arguments');

export const isWithin = (inner: Path, outer: Path): boolean =>
  inner === outer || inner.isDescendant(outer);

const TRANSPARENT = /^(Parenthesized|TSAs|TSSatisfies|TSNonNull)Expression$|^TSTypeAssertion$/;

/** Past brackets and type assertions, which don't change a value. */
export const bare = (path: Path): Path =>
  TRANSPARENT.test(path.type) ? bare(child(path, 'expression')) : path;

/** The nearest node above that is neither brackets nor a type assertion. */
export const holderOf = (path: Path): Path =>
  path.findParent(({ type }) => !TRANSPARENT.test(type))!;

export const isCall = (path: Path): boolean => /^(Optional)?CallExpression$/.test(path.type);

export const isMember = (path: Path): boolean => /^(Optional)?MemberExpression$/.test(path.type);

/** The object that a call's method is called on. */
export function receiverOf(call: Path): Path | undefined {
  const callee = bare(child(call, 'callee'));
  return isMember(callee) ? child(callee, 'object') : undefined;
}

type Named = Partial<Record<'key' | 'property' | 'id', t.Node>> & { computed?: boolean };

/** The name of a member, property, declaration or assignment's target, unless it is computed. */
export function keyOf(path: Path): string | undefined {
  if (path.type === 'AssignmentExpression') return keyOf(child(path, 'left'));
  const { key, property, id, computed } = path.node as Named;
  const name = key ?? property ?? id;
  if (name?.type === 'StringLiteral') return name.value;
  if (name?.type === 'PrivateName') return name.id.name;
  return name?.type === 'Identifier' && !computed ? name.name : undefined;
}

/** An identifier's name, unless it only names a property. */
export function variableNameOf({ type, node, key, parent }: Path): string | undefined {
  const isProperty = (key === 'property' || key === 'key') && !(parent as Named).computed;
  return /^(JSX)?Identifier$/.test(type) && !isProperty ? (node as t.Identifier).name : undefined;
}

export function namesDeclaredBy(path: Path): string[] {
  const { id } = path.node as { id?: t.Identifier | null };
  return id ? [id.name] : Object.keys(path.getBindingIdentifiers());
}

const PLAIN_VALUE =
  /^(Identifier|ThisExpression|PrivateName|ObjectMethod|(Arrow)?FunctionExpression|(?!Template)\w+Literal)$/;

/** The expressions that do nothing but evaluate these parts. */
const PARTS: Record<string, string[] | undefined> = {
  TemplateLiteral: ['expressions'],
  MemberExpression: ['object', 'property'],
  OptionalMemberExpression: ['object', 'property'],
  UnaryExpression: ['argument'],
  BinaryExpression: ['left', 'right'],
  LogicalExpression: ['left', 'right'],
  ConditionalExpression: ['test', 'consequent', 'alternate'],
  ArrayExpression: ['elements'],
  ObjectExpression: ['properties'],
  ObjectProperty: ['key', 'value'],
};

/** Evaluating it has no side effect. Reading a property has none, and nor do the `harmless` calls. */
export function isPure(given: Path, harmless: readonly t.Node[] = []): boolean {
  const path = bare(given);
  if (PLAIN_VALUE.test(path.type) || harmless.includes(path.node)) return true;
  if ((path.node as t.UnaryExpression).operator === 'delete') return false;
  const parts = PARTS[path.type]?.flatMap((key): Path | Path[] => path.get(key));
  return !!parts && parts.every((part) => !part.node || isPure(part, harmless));
}

export const hasPureArgs = (call: Path): boolean => argsOf(call).every((each) => isPure(each));
