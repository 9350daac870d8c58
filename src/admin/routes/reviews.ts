import { nextTurn } from '../../support/timers';
import { printAbridged } from '../forms/long-lists';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';
import { pageOf } from '../request/paging';
import { approveProposal, closeProposal, presentProposal, proposalsIn } from '../editing/proposals';
import type { ProposalEntry } from '../editing/proposals';
import { refusalOf, type Refusal } from '../request/refusals';
import { withDescription } from './recent-changes';

export async function listReviews(request: AdminRequest, error?: Refusal): Promise<void> {
  const { engine } = request;
  const [isDecided, key] = [request.param('show') === 'decided', request.param('key')];
  const found = proposalsIn(engine).filter(
    ({ state, flag }) => (state !== 'pending') === isDecided && (key ?? flag) === flag,
  );
  if (isDecided) found.reverse();
  const page = pageOf(request, found, (entry) => presentProposal(engine, entry));
  if (request.isJson)
    return void request.res.json({
      ...page,
      entries: page.entries.map((it) => request.shownSides(it)),
    });
  const proposals: object[] = [];
  for (const proposal of page.entries) {
    // With these, a decided proposal is described by the file as it was then.
    const { base, decided } = found.find(({ name }) => name === proposal.id)!;
    proposals.push({
      ...withDescription(request, { ...proposal, ...(isDecided && { base, decided }) }),
      yaml: proposal.after !== null && printAbridged(request.shownSides(proposal).after),
    });
    await nextTurn();
  }
  request.render('reviews', {
    title: 'Reviews',
    // After a refusal the URL is the form's, which can't be paged.
    page: { ...page, links: error ? {} : page.links },
    proposals,
    isDecided,
    key,
    typed: error && { id: request.req.params.id, comment: request.fields.comment },
    error,
  });
}

const deciding = (state: Exclude<ProposalEntry['state'], 'pending'>) =>
  async function decide(request: AdminRequest): Promise<void> {
    const { engine, author, body } = request;
    const id = String(request.req.params.id);
    if (request.isJson) checkKeys(request, ['comment']);
    const options = { author, comment: body.comment as string | undefined };
    const decision =
      state === 'approved'
        ? approveProposal(request, id, options)
        : closeProposal(request, id, state, options);
    if (request.isJson) return void request.res.json(await decision);
    try {
      await decision;
    } catch (thrown) {
      const error = refusalOf(thrown);
      const now = proposalsIn(engine).find(({ name }) => name === id);
      // The second half of a double click finds its work done.
      const isDone = now?.state === state && now.reviewer === (author ?? null);
      if (!isDone) return listReviews(request, error);
    }
    request.redirect(`/reviews?done=${state}`);
  };

export const approve = deciding('approved');
export const reject = deciding('rejected');
export const withdraw = deciding('withdrawn');
