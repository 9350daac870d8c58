// A flag's page.
import { unwrapSet } from '../../evaluation/feature-set';
import { evaluatorForAll } from '../../evaluation/flag-state';
import { requestContextOf } from '../../express/request/request-set';
import { dependentsOf } from '../../features/dependents';
import { flagJson, presentFlag, ruleOf } from '../../features/flag-summary';
import { flagUnder } from '../../features/overrides/flag-under';
import { answerButtons } from '../../previews/toolbar';
import { ruleOfAudience, toAudiences, type Audience } from '../../rules/audiences';
import type { Rule } from '../../rules/filter';
import type { FlagDefinition } from '../../rules/flag';
import { audienceInWords, flagInWords, longLists } from '../../rules/words/audience-words';
import { prerequisiteInWords, variantsInWords } from '../../rules/words/audience-words';
import { joinWords } from '../../support/words';
import { sidesOf } from '../describe/describe-override';
import { editorOf } from '../editing/actions';
import { keyOf, type AudienceList } from '../editing/flag-editor';
import { proposalsIn } from '../editing/proposals';
import { printAbridged } from '../forms/long-lists';
import type { AdminRequest } from '../request/admin-request';
import { refusalOf, type Refusal } from '../request/refusals';
import { rolloutOnPage, usageOnPage } from './monitor';
import { describeHistory, sendChanges } from './recent-changes';

const CHANGES_ON_PAGE = 5;
const DEPENDENTS_ON_PAGE = 30;

export async function showFlag(request: AdminRequest): Promise<void> {
  const { name, title = name } = request.flag;
  if (request.param('m') === 'history')
    return sendChanges(request, { name }, `History of ${title}`);
  if (request.isJson)
    return void request.res.json(flagJson(request.engine, request.flag, request.hidesVariables));
  return renderFlag(request);
}

function audienceRows(request: AdminRequest, list: AudienceList): object[] {
  const { engine, flag, wording } = request;
  const editor = editorOf(request);
  const { snapshot } = engine;
  const evaluator = evaluatorForAll(snapshot, wording);
  const segmentIn = (condition: Rule): Rule | undefined =>
    condition.filter === 'segment' && wording.filters.isBuiltIn(condition)
      ? snapshot.definitions.segments.get(condition.segment as string)
      : undefined;
  return toAudiences(flag[list]).map((whole) => {
    const audience = editor.ownConditions(list, whole);
    const { matches, reasons } = evaluator.rule(ruleOfAudience(audience), flag.name);
    const inSegments = audience.flatMap((condition) => toAudiences(segmentIn(condition)));
    return {
      key: keyOf(whole),
      words: audienceInWords(audience, wording),
      inSegments: inSegments.slice(0, 5).map((each) => audienceInWords(each, wording)),
      idle: matches === false && `Nobody now, because ${joinWords(reasons, 'and')}`,
      lists: [audience, ...inSegments].flatMap((each) => longLists(each, wording)),
    };
  });
}

/** What is forced in this browser, and whether the app then has the flag on for it. */
function forcedAnswer({ req, flagName }: AdminRequest): object | undefined {
  const [set, context] = [unwrapSet(req.features)!, requestContextOf(req.features)];
  const link = context?.links?.get(flagName);
  if (link) context!.catchUp(set, true);
  return link && { answer: link.answer, isOn: set.wouldBeOn(flagName, undefined) };
}

export async function renderFlag(
  request: AdminRequest,
  extras?: { error?: Refusal; link?: { url: string; until: string } },
): Promise<void> {
  const { engine, flagName: name, wording } = request;
  // The page must still open, to show the flag's state, while the store is down.
  const [history, turningOff, usage, rollout] = await Promise.all([
    describeHistory(request, { name }, { limit: CHANGES_ON_PAGE, offset: 0 }).catch(refusalOf),
    editorOf(request)
      .changeThatTurnedOff()
      .catch(() => undefined),
    usageOnPage(request),
    rolloutOnPage(request),
  ]);
  const editor = editorOf(request);
  const { flag } = editor;
  const dependents = dependentsOf(engine, name);
  const proposals = proposalsIn(engine).filter((proposal) => proposal.flag === flag.name);
  const waiting = proposals.filter(({ state }) => state === 'pending').length;
  const summary = presentFlag(engine, flag);
  const earlier =
    (summary.killed || !flag.limit) && turningOff && flagUnder(engine, name, turningOff.before);
  const ownAudiences = (rule: Rule): Audience[] =>
    toAudiences(rule).map((audience) => editor.ownConditions('rule', audience));
  const inWords = ({ rule }: FlagDefinition): string =>
    ownAudiences(rule)
      .map((each) => audienceInWords(each, wording))
      .join(' · ');
  request.render('flag', {
    title: flag.title ?? flag.name,
    flag: summary,
    broken: flag.broken,
    doubt: engine.checks.doubts.get(flag)?.replace(/\.$/, ''),
    isOptIn: toAudiences(flag.rule).flat().some(editor.isOptIn),
    limit: flag.limit,
    inOverride: flag.limit && flagInWords(flagUnder(engine, name, editor.stored), wording),
    prerequisites: editor.prerequisites.map((rule) => ({
      key: keyOf([rule]),
      name: rule.feature,
      words: prerequisiteInWords(rule),
      isUnmet: evaluatorForAll(engine.snapshot, wording).rule(rule, name).matches === false,
    })),
    audiences: audienceRows(request, 'rule'),
    exceptions: audienceRows(request, 'except'),
    earlier: earlier && inWords(earlier),
    whenTurnedOff: turningOff && inWords(sidesOf(engine, turningOff)[0]),
    isForEveryone: ownAudiences(flag.rule).some((audience) => audience.length === 0),
    variants: flag.variants && variantsInWords(flag.variants),
    yaml: printAbridged(ruleOf(request.shownOverride(flag.name, flag))),
    inFile: flagInWords(engine.flagInFile(flag.name)!, wording),
    history,
    dependents: dependents.slice(0, DEPENDENTS_ON_PAGE),
    moreDependents: Math.max(0, dependents.length - DEPENDENTS_ON_PAGE),
    proposals: { waiting, decided: proposals.length - waiting },
    answers: answerButtons(flag),
    forced: forcedAnswer(request),
    hasMonitor: !!request.monitor,
    usage,
    rollout,
    ...extras,
  });
}
