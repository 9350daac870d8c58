// Changes that programs send as JSON.
import { flagJson } from '../../features/flag-summary';
import { toChange, type ChangeOptions, type RuleInput } from '../../features/history/change';
import { sentencesOf } from '../describe/describe-change';
import { describeOverride } from '../describe/describe-override';
import { newProposals, presentProposal, waitingProposalOf } from '../editing/proposals';
import type { StoredProposal } from '../editing/proposals';
import type { PendingChange } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys, isDryRun } from '../request/json-keys';
import { wholeNumber } from '../request/paging';
import { badRequest } from '../request/refusals';

export function changeOptions(request: AdminRequest): ChangeOptions {
  const given = (key: string): unknown => request.body[key] ?? request.param(key);
  const comment = given('comment') as string | undefined;
  return { author: request.author, comment, revision: wholeNumber('revision', given('revision')) };
}

/** Answers a proposer with their proposal, which is an earlier one if they have sent it before. */
export async function propose(request: AdminRequest, wanted: () => PendingChange): Promise<void> {
  const { engine } = request;
  let earlier: StoredProposal | undefined;
  const [written] = await request.write(changeOptions(request), () => {
    const change = wanted();
    earlier = waitingProposalOf(engine, change);
    return newProposals(engine, [change]);
  });
  request.res.status(202).json(presentProposal(engine, earlier ?? (written as StoredProposal)));
}

/** An editor's change is made, and a proposer's waits for one. `null` resets. */
async function submit(request: AdminRequest, given: RuleInput | null): Promise<unknown> {
  const { engine, flagName: name, res, wording } = request;
  const { changes } = engine;
  const options = changeOptions(request);
  const draft = (): PendingChange =>
    given === null
      ? changes.draft(name, null, options)
      : changes.partialDraft(name, given, options);
  if (isDryRun(request)) {
    // An empty write brings this process up to date with the store.
    await request.write(options, () => []);
    const effects = sentencesOf(describeOverride(engine, draft(), wording));
    return res.json({ dryRun: true, name, revision: engine.revisionOf(name), effects });
  }
  if (request.role !== 'editor') return propose(request, draft);
  const [written] = await request.write(options, () => [draft()]);
  const change = toChange(written!);
  // An override can be reset after its flag has left the file.
  const flag = engine.flags.get(name);
  return res.json({ name, revision: change.revision, ...(flag && flagJson(engine, flag)), change });
}

export function putFlag(request: AdminRequest): Promise<unknown> {
  const { engine, flag, body } = request;
  // A program may send back all that it has read.
  const readOnly =
    body.name === flag.name ? [...Object.keys(flagJson(engine, flag)), 'change'] : [];
  checkKeys(request, ['rule', 'comment', 'revision', 'dryRun'], readOnly);
  if (body.rule === undefined) throw badRequest('Send JSON: { "rule", "comment"?, "revision"? }.');
  return submit(request, engine.changes.toOverride(flag.name, body.rule));
}

export function resetFlag(request: AdminRequest): Promise<unknown> {
  checkKeys(request, ['comment', 'revision', 'dryRun']);
  return submit(request, null);
}
