import type { Command } from 'commander';

export const EXIT = { fine: 0, findings: 1, usage: 2 };

export interface Output {
  out: (text: string) => void;
  err: (text: string) => void;
}

/** What a command has to work with. It sets `exitCode` when that is not 0. */
export interface Session extends Output {
  exitCode: number;
}

/** The options that every command takes. */
export interface CommonOptions {
  config: string;
  json?: boolean;
}

export type AddCommand = (program: Command, session: Session) => void;

export const asJson = (data: unknown): string => `${JSON.stringify(data, null, 2)}\n`;

/** The command can't do what was asked. The message says why, with no stack trace. */
export class Refusal extends Error {}
