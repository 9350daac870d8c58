// Runs the project's own tsc on files that have not been written yet. TypeScript 7 has no API for
// that, so it runs in a mirror of the project: links, but for the folders that lead to those files.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { createFilesMatcher, parseTsconfig } from 'get-tsconfig';
import { foldersUpFrom, isInside, manifestIn } from '../../codemod/files';
import type { SourceFile } from '../../codemod/types';

const PROJECT_FILES = ['package.json', 'tsconfig.json', 'node_modules', '.git'];
const DIAGNOSTIC = /^(?:(.+)\((\d+),(\d+)\): )?error (TS\d+): (.*)$/gm;

export interface TypeError {
  path: string;
  line: number;
  column: number;
  code: string;
  message: string;
}

/** The compiler ran, and checked nothing. */
export class CompilerFailure extends Error {}

/** The nearest, and any further up that include the file. */
export function tsconfigsFor(path: string): string[] {
  const all = foldersUpFrom(dirname(path)).map((folder) => join(folder, 'tsconfig.json'));
  return all
    .filter(fs.existsSync)
    .filter((tsconfig, index) => index === 0 || includes(tsconfig, path));
}

function includes(tsconfig: string, path: string): boolean {
  try {
    const config = parseTsconfig(tsconfig);
    return !!createFilesMatcher({ path: tsconfig, config })(path);
  } catch {
    return false;
  }
}

export function tscFor(tsconfig: string): string | undefined {
  try {
    const folder = dirname(createRequire(tsconfig).resolve('typescript/package.json'));
    return join(folder, (manifestIn(folder).bin as { tsc: string }).tsc);
  } catch {
    return undefined;
  }
}

/** A tsconfig that only lists others checks nothing itself. */
function withReferences(tsconfig: string): string[] {
  try {
    const { references = [], files, include } = parseTsconfig(tsconfig);
    const others = references
      .map(({ path }) => resolve(dirname(tsconfig), path))
      .map((path) => (path.endsWith('.json') ? path : join(path, 'tsconfig.json')));
    return files?.length === 0 && !include?.length && others.length > 0 ? others : [tsconfig];
  } catch {
    // The compiler will say what is wrong with it.
    return [tsconfig];
  }
}

export class Compiler {
  readonly #scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'features-retire-')));
  readonly #mirror = join(this.#scratch, 'project');
  readonly #top: string;
  readonly #projects: string[];

  /** Only `paths` can be given other content. */
  constructor(
    private readonly tsc: string,
    tsconfig: string,
    paths: readonly string[],
  ) {
    this.#top = foldersUpFrom(dirname(tsconfig)).findLast((folder) =>
      PROJECT_FILES.some((name) => fs.existsSync(join(folder, name))),
    )!;
    this.#projects = withReferences(tsconfig);
    this.#fill(this.#top, [...paths, ...this.#projects]);
  }

  /** Throws `CompilerFailure`. */
  errorsWith(files: readonly SourceFile[]): TypeError[] {
    for (const { path, text } of files) fs.writeFileSync(this.#mirrored(path), text);
    return this.#projects.flatMap((project, index) => this.#run(project, index));
  }

  close(): void {
    fs.rmSync(this.#scratch, { recursive: true, force: true });
  }

  #mirrored(path: string): string {
    return join(this.#mirror, relative(this.#top, path));
  }

  #fill(folder: string, paths: readonly string[]): void {
    fs.mkdirSync(this.#mirrored(folder));
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      const below = paths.filter((each) => isInside(each, path));
      if (path === this.#scratch || !fs.existsSync(path)) continue;
      if (entry.isDirectory() && below.length > 0) this.#fill(path, below);
      // Windows lets anyone link a folder, but not a file.
      else if (fs.statSync(path).isFile() && (below.length > 0 || process.platform === 'win32')) {
        fs.writeFileSync(this.#mirrored(path), fs.readFileSync(path));
      } else {
        const target = fs.realpathSync(path);
        const isMirrored = target !== path && isInside(target, this.#top);
        fs.symlinkSync(
          isMirrored ? this.#mirrored(target) : target,
          this.#mirrored(path),
          'junction',
        );
      }
    }
  }

  #run(project: string, index: number): TypeError[] {
    // What the first run learns makes the next ones quick.
    const memory = [
      '--incremental',
      '--tsBuildInfoFile',
      join(this.#scratch, `${index}.tsbuildinfo`),
    ];
    const args = [
      this.tsc,
      '-p',
      this.#mirrored(project),
      '--noEmit',
      '--pretty',
      'false',
      ...memory,
    ];
    const options = { cwd: this.#mirror, encoding: 'utf8', maxBuffer: Infinity } as const;
    const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
    const errors = [...stdout.matchAll(DIAGNOSTIC)].map(
      ([, file, line, column, code, message]) => ({
        path: file ? resolve(this.#top, file) : project,
        line: Number(line ?? 1),
        column: Number(column ?? 1),
        code: code!,
        message: message!.replaceAll(this.#mirror, this.#top).trim(),
      }),
    );
    // After an error in its settings, tsc does not go on to the types.
    const setting = errors.find(({ path }) => path.endsWith('.json'));
    if (setting) throw new CompilerFailure(setting.message);
    if (status !== 0 && errors.length === 0)
      throw new CompilerFailure((stderr + stdout).trim().split('\n')[0]);
    return errors;
  }
}
