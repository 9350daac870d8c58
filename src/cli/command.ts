import type { Command } from 'commander';
import { DEFINE_THE_FILTER } from '../config/read/rule-reader';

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

export type AddCommand = (program: Command, session: Session) => void;

/** Follows a message about an unknown filter, which the app may well know. */
export function hintAtOwnFilters(message: string, output: Output): void {
  if (message.includes(DEFINE_THE_FILTER))
    output.err("To let the command accept the app's own filters, name them with --filters.\n");
}

/** One line of output. Someone else's text in it must not be able to steer the terminal. */
export const asLine = (text: string): string => `${text.replace(/\p{Cc}+/gu, ' ')}\n`;

export const asJson = (data: unknown): string => `${JSON.stringify(data, null, 2)}\n`;

/** The command can't do what was asked. The message says why, with no stack trace. */
export class CommandError extends Error {}
