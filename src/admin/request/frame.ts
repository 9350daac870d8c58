// What every page has around its content.
import { csrfOf } from '../../express/request/csrf';
import { requestContextOf } from '../../express/request/request-set';
import { toolbarDashboard } from '../../previews/toolbar-cookie';
import { counted } from '../../support/words';
import type { Zone } from '../describe/zone';
import { proposalsIn } from '../editing/proposals';
import type { AdminRole } from '../options';
import type { Asking } from './identity';

const NOTICES = new Map([
  ['saved', 'Saved. The change is live.'],
  ['proposed', 'Sent for review. Nothing changes until an editor approves it.'],
  ['same', 'That is in place already.'],
  ['imported', 'Imported. The changes are live.'],
  ['undone', 'The import is undone, except for any flag that was changed after it.'],
  ['reset', 'Reset. The config file decides those flags again.'],
  ['unmatched', 'No override that matches the file is left to reset.'],
  ['approved', 'Approved. The change is live.'],
  ['rejected', 'Rejected. Nothing has changed.'],
  ['withdrawn', 'Withdrawn. Nothing has changed.'],
]);

/** The header's color. An unknown name gets the middle one, since it may or may not be live. */
function toneOf(environment: string): string {
  if (/(^|[^a-z])(?<!(pre|non).)(prod(uction)?|prd|live)([^a-z]|$)/i.test(environment))
    return 'live';
  return /^(dev(elopment)?|local|test)$/i.test(environment) ? 'local' : 'shared';
}

/** `done` names the notice of what the last request did. */
export function frameOf(
  request: Asking & { zone: Zone; role?: AdminRole; author?: string },
  done = '',
): object {
  const { engine, req, res, options, role, author, zone } = request;
  const context = requestContextOf(req.features);
  return {
    role,
    author,
    canWrite: role !== 'viewer' && !!engine.store,
    hasStore: !!engine.store,
    environment: engine.environment,
    tone: toneOf(engine.environment),
    status: engine.status(),
    waiting: proposalsIn(engine).filter(({ state }) => state === 'pending').length,
    notice: NOTICES.get(done),
    isUnsaved: done === 'unsaved',
    csrf: csrfOf(req, res, options),
    hasToolbar: context && toolbarDashboard(context) !== undefined,
    counted,
    titleOf: (name: string) => engine.flags.get(name)?.title,
    when: (iso: string) => zone.format(Date.parse(iso)),
  };
}
