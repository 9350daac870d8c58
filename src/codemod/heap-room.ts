import { costOfMarks, hasRoomFor, lackOfHeap } from '../support/heap';
import { Unparsable } from './types';

/** A punctuation mark stands for about two nodes, each with its positions, its path and its scope. */
const PIECES_FOR_A_MARK = 24;

/** A file that the heap can't hold as a tree is reported like any other that can't be parsed. */
export function checkRoomToParse(text: string): void {
  const cost = text.length + costOfMarks(text, '([{.,;:=+|') * PIECES_FOR_A_MARK;
  if (!hasRoomFor(cost)) throw new Unparsable(lackOfHeap('It'), 0);
}
