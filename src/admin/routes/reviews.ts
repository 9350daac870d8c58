import { toChange } from '../../features/history/change';
import { nextTurn } from '../../support/timers';
import { describeOverride } from '../describe/describe-override';
import { decisionDrafts, presentProposal, proposalsIn } from '../editing/proposals';
import type { Decision, StoredProposal } from '../editing/proposals';
import { printAbridged } from '../forms/long-lists';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';
import { pageOf } from '../request/paging';
import { refusalOf, type Refusal } from '../request/refusals';

export async function listReviews(request: AdminRequest, error?: Refusal): Promise<void> {
  const { engine, wording } = request;
  const [isDecided, key] = [request.param('show') === 'decided', request.param('key')];
  const found = proposalsIn(engine).filter(
    ({ state, flag }) => (state !== 'pending') === isDecided && (key ?? flag) === flag,
  );
  if (isDecided) found.reverse();
  const present = (entry: StoredProposal): ReturnType<typeof presentProposal> =>
    request.withVisibleRules(presentProposal(engine, entry));
  if (request.isJson) return void request.res.json(pageOf(request, found, present));

  const page = pageOf(request, found, (entry) => entry);
  const proposals: object[] = [];
  for (const entry of page.entries) {
    const proposal = present(entry);
    const change = { ...entry, name: entry.flag, decided: isDecided ? entry.decided : undefined };
    const yaml = proposal.after !== null && printAbridged(proposal.after);
    proposals.push({ ...proposal, yaml, description: describeOverride(engine, change, wording) });
    await nextTurn();
  }
  request.render('reviews', {
    title: 'Reviews',
    // After a refusal the URL is the form's, which can't be paged.
    page: { links: error ? {} : page.links },
    proposals,
    isDecided,
    key,
    typed: error && { id: request.req.params.id, comment: request.fields.comment },
    error,
  });
}

export const decisionHandler =
  (state: Decision) =>
  async (request: AdminRequest): Promise<void> => {
    const { engine, author, body, res } = request;
    const id = String(request.req.params.id);
    if (request.isJson) checkKeys(request, ['comment']);
    const options = { author, comment: body.comment as string | undefined };
    try {
      const written = await request.write(options, () =>
        decisionDrafts(request, id, state, options),
      );
      const proposal = written.at(-1) as StoredProposal;
      const changesFlag = state === 'approved' && (proposal.rollout?.action ?? 'start') === 'start';
      if (request.isJson)
        return void res.json(
          changesFlag ? toChange(written[0]!) : presentProposal(engine, proposal),
        );
    } catch (thrown) {
      if (request.isJson) throw thrown;
      const error = refusalOf(thrown);
      const now = proposalsIn(engine).find(({ name }) => name === id);
      // The second half of a double click finds its work done.
      const isDone = now?.state === state && now.reviewer === (author ?? null);
      if (!isDone) return listReviews(request, error);
    }
    request.redirect(`/reviews?done=${state}`);
  };
