import { printRule } from '../../config/print-yaml';
import type { Exchange } from '../exchange';
import { pageOf } from '../paging';
import { inWords, unspokenEffects, withWords } from '../present';
import { approveProposal, pendingProposals, presentProposal, rejectProposal } from '../proposals';
import { refusalOf, type Refusal } from '../refusals';

export function listReviews(exchange: Exchange, error?: Refusal): void {
  const { live } = exchange.engine;
  const page = pageOf(exchange, pendingProposals(live), (entry) => presentProposal(live, entry));
  if (exchange.isJson) return void exchange.res.json(page);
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
  exchange.render('reviews', {
    title: 'Reviews',
    page: { ...page, links },
    proposals,
    error,
    done: exchange.param('done'),
  });
}

const deciding =
  (decide: typeof approveProposal | typeof rejectProposal, done: string) =>
  async (exchange: Exchange): Promise<void> => {
    const decision = decide(exchange.engine, String(exchange.req.params.id), exchange.author);
    if (exchange.isJson) return void exchange.res.json(await decision);
    await decision.then(
      () => exchange.redirect(`/reviews?done=${done}`),
      (thrown) => listReviews(exchange, refusalOf(thrown)),
    );
  };

export const approve = deciding(approveProposal, 'approved');
export const reject = deciding(rejectProposal, 'rejected');
