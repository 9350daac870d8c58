// PUT and DELETE, for programs.
import {
  toChange,
  type ChangeEntry,
  type ChangeOptions,
  type RuleInput,
} from '../../features/history/change';
import { FeaturesError } from '../../support/errors';
import type { AdminRequest } from '../request/admin-request';
import { sentencesOf } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { checkKeys, isDryRun } from '../request/json-keys';
import { linesToKill } from '../editing/kill-in-file';
import { wholeNumber } from '../request/paging';
import { flagJson } from '../../features/flag-summary';
import { propose } from '../editing/proposals';
import { badRequest, refusalOf } from '../request/refusals';

/** What GET returns beside `rule` and `revision`, so that a program can send that back. */
const READ_ONLY =
  'name title description owner state summary fileRule source differs locked expires overdue dependents change';

export function changeOptions(request: AdminRequest): ChangeOptions {
  const given = (key: string): unknown => request.body[key] ?? request.param(key);
  const comment = given('comment') as string | undefined;
  return { author: request.author, comment, revision: wholeNumber('revision', given('revision')) };
}

/** An editor's change is made, and a proposer's waits for one. `null` resets. */
async function submit(request: AdminRequest, given: RuleInput | null): Promise<unknown> {
  const { engine, flagName: name, res } = request;
  const { changes } = engine;
  const options = changeOptions(request);
  const draft = (): ChangeEntry =>
    given === null
      ? changes.draft(name, null, options)
      : changes.partialDraft(name, given, options);
  if (isDryRun(request)) return res.json(await dryRun(request, draft, options));
  if (request.role !== 'editor')
    return res.status(202).json(await propose(request, options, draft));
  const written = await changes
    .write(options, () => [draft()])
    .catch((cause: unknown) => {
      const refusal = refusalOf(cause);
      const lines = linesToKill(engine, { name, after: given }, refusal);
      if (!lines) throw cause;
      const fix = `To turn the flag off without the store, put this in the config file:\n${lines}`;
      throw new FeaturesError(refusal.code, `${refusal.message} ${fix}`, { cause });
    });
  request.announce(written);
  const change = toChange(written[0]!);
  // An override can be reset after its flag has left the file.
  const isDeclared = engine.snapshot.flags.has(name);
  return res.json({
    ...(isDeclared ? flagJson(engine, request.flag) : { name, revision: change.revision }),
    change,
  });
}

/** It goes through the store, so that it judges by the latest state. */
async function dryRun(
  { engine, flagName: name, wording }: AdminRequest,
  draft: () => ChangeEntry,
  options: ChangeOptions,
): Promise<object> {
  let result = {};
  await engine.changes.write(options, () => {
    const effects = sentencesOf(describeOverride(engine, draft(), wording));
    result = { dryRun: true, name, revision: engine.revisionOf(name), effects };
    return [];
  });
  return result;
}

export function putFlag(request: AdminRequest): Promise<unknown> {
  const { engine, flag, body } = request;
  const isSentBack = body.name === flag.name;
  checkKeys(
    request,
    ['rule', 'comment', 'revision', 'dryRun'],
    isSentBack ? READ_ONLY.split(' ') : [],
  );
  if (body.rule === undefined) throw badRequest('Send JSON: { "rule", "comment"?, "revision"? }.');
  return submit(request, engine.changes.toOverride(flag.name, body.rule));
}

export function resetFlag(request: AdminRequest): Promise<unknown> {
  checkKeys(request, ['comment', 'revision', 'dryRun']);
  return submit(request, null);
}
