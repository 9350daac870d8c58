export interface Book {
  title: string;
  author: string;
  year: number;
  copies: number;
  /** What premium members can borrow besides the book. */
  edition: string;
  colour: string;
}

const rows: [string, string, number, number, string, string][] = [
  ['Frankenstein', 'Mary Shelley', 1818, 3, 'Audiobook', 'moss'],
  ['Pride and Prejudice', 'Jane Austen', 1813, 0, 'Annotated', 'rose'],
  ['Moby-Dick', 'Herman Melville', 1851, 2, 'Illustrated', 'sea'],
  ['The Time Machine', 'H. G. Wells', 1895, 4, 'Audiobook', 'rust'],
  ['Jane Eyre', 'Charlotte Brontë', 1847, 1, 'Annotated', 'plum'],
  ['Dracula', 'Bram Stoker', 1897, 0, 'Audiobook', 'slate'],
  ['Kokoro', 'Natsume Sōseki', 1914, 2, 'Bilingual', 'rose'],
  ['Dom Casmurro', 'Machado de Assis', 1899, 1, 'Bilingual', 'slate'],
];

export const books: Book[] = rows.map(([title, author, year, copies, edition, colour]) => ({
  title,
  author,
  year,
  copies,
  edition,
  colour,
}));

export const lists = [
  { name: 'Early classics', books: books.filter(({ year }) => year < 1850) },
  { name: 'Turn of the century', books: books.filter(({ year }) => year > 1890) },
  { name: 'Order more copies', books: books.filter(({ copies }) => copies === 0) },
];
