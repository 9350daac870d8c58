import type { Command } from 'commander';

export const EXIT = { fine: 0, findings: 1, usage: 2 };

export interface Output {
  out: (text: string) => void;
  err: (text: string) => void;
  /** Replaces the last such line. Absent when nobody is watching. */
  progress?: (text: string) => void;
}

/** What a command has to work with. It sets `exitCode` when that is not 0. */
export interface Session extends Output {
  exitCode: number;
}

/** The options that every command takes. */
export interface CommonOptions {
  config: string;
  json?: boolean;
  filters?: string;
}

export type AddCommand = (program: Command, session: Session) => void;

export const OWN_FILTERS_HINT =
  "To let the command accept the app's own filters, name them with --filters.\n";

/** Someone else's text must not be able to steer the terminal. */
export const printable = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');

export const asJson = (data: unknown): string => `${JSON.stringify(data, null, 2)}\n`;

/** The command can't do what was asked. The message says why, with no stack trace. */
export class CommandError extends Error {}
