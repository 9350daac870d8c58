import type { AppData, FilterContext } from './context';
import { NOTHING, type Subject } from './subject';

/** A subject as the app sees it. Getters, so that not reading `visitorId` sets no cookie. */
export class ContextView implements FilterContext {
  readonly #subject: Subject;

  constructor(subject: Subject) {
    this.#subject = subject;
  }

  get user(): AppData | undefined {
    return this.#subject.user;
  }

  get attributes(): AppData {
    return this.#subject.attributes ?? NOTHING;
  }

  get visitorId(): string | undefined {
    return this.#subject.visitorId;
  }

  get query(): AppData {
    return this.#subject.query;
  }

  get ip(): string | undefined {
    return this.#subject.ip;
  }

  get now(): Date {
    return new Date(this.#subject.now);
  }

  get previews(): FilterContext['previews'] {
    return this.#subject.previews;
  }

  /** Passed along unread. The Express layer supplies it, and its type. */
  get request(): FilterContext['request'] {
    return (this.#subject.context as Partial<FilterContext>).request;
  }
}
