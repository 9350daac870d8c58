import { printRule } from '../../config/print-yaml';
import type { AdminRequest } from '../admin-request';
import { pageOf } from '../paging';
import { inWords, unspokenEffects, withWords } from '../present';
import { approveProposal, pendingProposals, presentProposal, rejectProposal } from '../proposals';
import { refusalOf, type Refusal } from '../refusals';

export function listReviews(request: AdminRequest, error?: Refusal): void {
  const { live } = request.engine;
  const page = pageOf(request, pendingProposals(live), (entry) => presentProposal(live, entry));
  if (request.isJson) return void request.res.json(page);
  const proposals = page.entries.map((proposal) => {
    const flag = live.snapshot.definitions.flags.get(proposal.name);
    return {
      ...withWords(live, proposal),
      inForce: flag ? inWords(live, flag) : 'Not in the file any more',
      effects: unspokenEffects(live, proposal.name, proposal.after),
      yaml: proposal.after !== null && printRule(proposal.after),
    };
  });
  // After a refusal the URL is the form's, which can't be paged.
  const links = error ? {} : page.links;
  request.render('reviews', {
    title: 'Reviews',
    page: { ...page, links },
    proposals,
    error,
    done: request.param('done'),
  });
}

const deciding =
  (decide: typeof approveProposal | typeof rejectProposal, done: string) =>
  async (request: AdminRequest): Promise<void> => {
    const decision = decide(request.engine, String(request.req.params.id), request.author);
    if (request.isJson) return void request.res.json(await decision);
    await decision.then(
      () => request.redirect(`/reviews?done=${done}`),
      (thrown) => listReviews(request, refusalOf(thrown)),
    );
  };

export const approve = deciding(approveProposal, 'approved');
export const reject = deciding(rejectProposal, 'rejected');
