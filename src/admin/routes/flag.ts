import { printRule } from '../../config/print-yaml';
import { requestContextOf } from '../../express/request-set';
import type { Change } from '../../features/change';
import { answerButtons } from '../../previews/toolbar';
import { isTurnedOff, ruleOfAudience, toAudiences } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import { joinWords } from '../../support/words';
import { editorOf, longHistory } from '../actions';
import type { AdminRequest } from '../admin-request';
import { keyOf } from '../flag-editor';
import { judgeNow } from '../judging/state-now';
import { dependentsOf, flagJson, presentFlag, ruleOf } from '../present';
import { proposalsIn } from '../proposals';
import { refusalOf, type Refusal } from '../refusals';
import { audienceInWords, capitalized, flagInWords, longLists } from '../words/audience-words';
import { variantsInWords } from '../words/audience-words';
import { isBuiltIn } from '../words/rule-words';
import { rolloutOnPage, usageOnPage } from './monitor';
import { sendChanges, withDescription } from './recent-changes';

const CHANGES_ON_PAGE = 5;
const DEPENDENTS_ON_PAGE = 30;

export async function showFlag(request: AdminRequest): Promise<void> {
  const { name } = request.flag;
  if (request.param('m') === 'history') return sendChanges(request, { name }, `History of ${name}`);
  if (request.isJson) return void request.res.json(flagJson(request.engine.live, request.flag));
  return renderFlag(request, {});
}

interface Extras {
  error?: Refusal;
  link?: { url: string; until: string };
}

function audienceRows({ engine, flag, wording }: AdminRequest, rule: Rule | undefined): object[] {
  const { snapshot } = engine.live;
  const judge = judgeNow(snapshot, wording);
  const segmentIn = (condition: Rule): Rule | undefined =>
    condition.filter === 'segment' && isBuiltIn(condition, wording.filters)
      ? snapshot.definitions.segments.get(condition.segment as string)
      : undefined;
  return toAudiences(rule).map((audience) => {
    const { matches, reasons } = judge.rule(ruleOfAudience(audience), flag.name);
    const inSegments = audience.flatMap((condition) => toAudiences(segmentIn(condition)));
    return {
      key: keyOf(audience),
      words: audienceInWords(audience, wording),
      inSegments: inSegments.slice(0, 5).map((each) => audienceInWords(each, wording)),
      idle: matches === false && capitalized(`nobody now, because ${joinWords(reasons, 'and')}`),
      lists: [audience, ...inSegments].flatMap((each) => longLists(each, wording)),
    };
  });
}

function recentHistory(request: AdminRequest): Promise<Change[]> {
  const { engine, flag } = request;
  return isTurnedOff(flag)
    ? longHistory(request)
    : engine.history({ name: flag.name, limit: CHANGES_ON_PAGE + 1 });
}

export async function renderFlag(request: AdminRequest, { error, link }: Extras): Promise<void> {
  const { live } = request.engine;
  // The page must still open, to show the flag's state, while the store is down.
  const [history, usage, rollout] = await Promise.all([
    recentHistory(request).catch(refusalOf),
    usageOnPage(request),
    rolloutOnPage(request),
  ]);
  const changes = Array.isArray(history) ? history : [];
  const { flag, wording } = request;
  const dependents = dependentsOf(live, flag.name);
  const proposals = proposalsIn(live).filter((proposal) => proposal.flag === flag.name);
  const waiting = proposals.filter(({ state }) => state === 'pending').length;
  const earlier = isTurnedOff(flag) && editorOf(request).whenLastOn(changes)?.flag;
  request.render('flag', {
    title: flag.title ?? flag.name,
    path: request.url(request.flagPath),
    flag: presentFlag(live, flag),
    broken: flag.broken,
    audiences: audienceRows(request, flag.rule),
    exceptions: audienceRows(request, flag.except),
    earlier: earlier && toAudiences(earlier.rule).map((each) => audienceInWords(each, wording)),
    isForEveryone: toAudiences(flag.rule).some((audience) => audience.length === 0),
    variants: flag.variants && variantsInWords(flag.variants),
    yaml: printRule(ruleOf(flag)),
    inFile: flagInWords(live.overrides.file.flags.get(flag.name)!, wording),
    changes: changes.slice(0, CHANGES_ON_PAGE).map((change) => withDescription(request, change)),
    hasMoreChanges: changes.length > CHANGES_ON_PAGE,
    historyError: Array.isArray(history) ? undefined : history.message,
    dependents: dependents.slice(0, DEPENDENTS_ON_PAGE),
    moreDependents: Math.max(0, dependents.length - DEPENDENTS_ON_PAGE),
    proposals: { waiting, decided: proposals.length - waiting },
    answers: answerButtons(flag),
    forced: requestContextOf(request.req.features)?.links?.get(flag.name),
    hasMonitor: !!request.monitor,
    usage,
    rollout,
    error,
    link,
  });
}
