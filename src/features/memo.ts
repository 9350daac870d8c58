import { failureOf, type CallbackFailure } from '../rules/callbacks';
import type { Run, Test } from '../rules/filter';

/** What tests have said for each flag. A failure is remembered too, and thrown again. */
export class Memo {
  readonly #answers = new Map<Test, Map<string, boolean | CallbackFailure>>();

  once(test: Test, run: Run, flag: string): boolean {
    const answers = this.#answers.get(test) ?? new Map<string, boolean | CallbackFailure>();
    let answer = answers.get(flag);
    if (answer === undefined) {
      try {
        answer = test(run, flag);
      } catch (thrown) {
        answer = failureOf('reading the context', thrown);
      }
      this.#answers.set(test, answers.set(flag, answer));
    }
    if (typeof answer !== 'boolean') throw answer;
    return answer;
  }
}
