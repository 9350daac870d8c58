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

export function treeOf(file: SourceFile): Tree {
  const ast = parseFile(file);
  const paths: Path[] = [];
  try {
    traverse(ast, { enter: (path) => void paths.push(path) });
  } catch (error) {
    // Working out scopes finds mistakes that the parser lets through.
    throw new Unparsable((error as Error).message, 0);
  }
  const enums = paths.filter(({ type }) => type === 'TSEnumDeclaration');
  return { path: file.path, text: file.text, program: paths[0] as Path<t.Program>, paths, enums };
}

export const rangeOf = ({ node }: Path): Range => ({ start: node.start!, end: node.end! });

export const sourceOf = ({ text }: SourceFile, { node }: Path): string =>
  text.slice(node.start!, node.end!);

export const child = (path: Path, key: string): Path => path.get(key) as Path;

export const children = (path: Path, key: string): Path[] => path.get(key) as Path[];

export const isWithin = (inner: Path, { node }: Path): boolean =>
  inner.node.start! >= node.start! && inner.node.end! <= node.end!;

const WRAPPER =
  /^(ParenthesizedExpression|TSAsExpression|TSSatisfiesExpression|TSNonNullExpression|TSTypeAssertion)$/;

/** Past brackets and type assertions, which don't change a value. */
export const bare = (path: Path): Path =>
  WRAPPER.test(path.type) ? bare(child(path, 'expression')) : path;

export const isCall = (path: Path): boolean => /^(Optional)?CallExpression$/.test(path.type);

export const isMember = (path: Path): boolean => /^(Optional)?MemberExpression$/.test(path.type);

/** The name of a member, property or method, unless it is computed from something. */
export function keyOf({ node }: Path): string | undefined {
  const { key, property, id, computed } = node as Partial<
    Record<'key' | 'property' | 'id', t.Node>
  > & { computed?: boolean };
  const name = key ?? property ?? id;
  if (name?.type === 'StringLiteral') return name.value;
  if (name?.type === 'PrivateName') return name.id.name;
  return name?.type === 'Identifier' && !computed ? name.name : undefined;
}

/** Evaluating it does nothing but give a value. Reading a property counts as nothing. */
export const isPure = (path: Path): boolean => isPureExcept(path, []);

/** `harmless` are calls that are known to do nothing else either. */
export function isPureExcept(given: Path, harmless: readonly t.Node[]): boolean {
  const path = bare(given);
  if (harmless.includes(path.node)) return true;
  const all = (...keys: string[]): boolean =>
    keys
      .flatMap((key) => path.get(key) as Path | Path[])
      .every((each) => !each.node || isPureExcept(each, harmless));
  if (
    /^(Identifier|ThisExpression|PrivateName|ObjectMethod|(Arrow)?FunctionExpression)$/.test(
      path.type,
    )
  )
    return true;
  if (path.type === 'TemplateLiteral') return all('expressions');
  if (/Literal$/.test(path.type)) return true;
  if (isMember(path)) return all('object', 'property');
  if (path.type === 'UnaryExpression')
    return (path.node as t.UnaryExpression).operator !== 'delete' && all('argument');
  if (/^(Binary|Logical)Expression$/.test(path.type)) return all('left', 'right');
  if (path.type === 'ConditionalExpression') return all('test', 'consequent', 'alternate');
  if (path.type === 'ArrayExpression') return all('elements');
  if (path.type === 'ObjectProperty') return all('key', 'value');
  return path.type === 'ObjectExpression' && all('properties');
}

/** An identifier's name, unless it only names a property. */
export function variableNameOf({ type, node, key, parent }: Path): string | undefined {
  const isProperty =
    (key === 'property' || key === 'key') && !(parent as t.MemberExpression).computed;
  return /^(JSX)?Identifier$/.test(type) && !isProperty ? (node as t.Identifier).name : undefined;
}
