import { requestContextOf } from '../../express/request/request-set';
import { partsOf } from '../../rules/rule-parts';
import { hiddenValue } from '../../rules/words/rule-words';
import { isObject } from '../../support/arguments';
import { quote } from '../../support/words';
import type { AdminRequest } from '../request/admin-request';
import { DescribedVisitor, type Described } from '../describe/described-visitor';
import { pageOf } from '../request/paging';
import { badRequest, refusalOf } from '../request/refusals';
import { matchesSearch } from './list';

const FIELDS = ['user', 'groups', 'admin', 'attributes', 'q', 'key'];

/** Lines of `name: value`. Values stay text, which is how rules compare them. */
function parseAttributes(text = ''): Record<string, string> {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '');
  return Object.fromEntries(
    lines.map((line) => {
      const [, name, value] = /^([^:=]+)[:=](.*)$/.exec(line) ?? [];
      if (!name) throw badRequest(`Write each attribute as "name: value", not ${quote(line)}.`);
      return [name.trim(), value!.trim()];
    }),
  );
}

async function describedVisitor(
  request: AdminRequest,
): Promise<Described & { isUnknown: boolean }> {
  const id = request.param('user');
  const groups = request.param('groups')?.split(/\s*,\s*/);
  const typed: Record<string | symbol, unknown> = {
    ...(groups && { groups }),
    ...(/^(on|true|1|yes)$/i.test(request.param('admin') ?? '') && { isAdmin: true }),
  };
  const attributes = parseAttributes(request.param('attributes'));
  const found: unknown = id === undefined ? undefined : await request.options.user?.(id);

  // A proxy, since a copy would lose the getters of a model.
  const user = isObject(found)
    ? new Proxy(
        {},
        {
          get: (_target, key) =>
            Object.hasOwn(typed, key) ? typed[key] : (Reflect.get(found, key) as unknown),
        },
      )
    : (id !== undefined || Object.keys(typed).length > 0) && { id: id ?? null, ...typed };
  return {
    user,
    attributes,
    hasNoUserLookup: id !== undefined && !request.options.user,
    hasRequestAttributes: !!requestContextOf(request.req.features)?.settings.attributes,
    isUnknown: id !== undefined && !!request.options.user && !found,
  };
}

export async function whoSeesThis(request: AdminRequest): Promise<void> {
  const { engine } = request;
  const values = Object.fromEntries(FIELDS.map((name) => [name, request.param(name)]));
  if (request.param('every')) values.key = undefined;
  const title = 'Who sees this?';
  try {
    const { isUnknown, ...described } = await describedVisitor(request);
    const visitor = new DescribedVisitor(engine, described, request.wording);
    const flags = [...engine.flags.values()].filter(
      (flag) => matchesSearch(flag, values.q) && (values.key ?? flag.name) === flag.name,
    );
    const page = pageOf(request, flags, (flag) => {
      const answer = visitor.explain(flag.name);
      if (!request.isJson) return answer;
      // The reason from `explain` can quote an environment variable's value.
      const parts = partsOf(engine.snapshot, flag.rule, flag.except);
      const isHidden = parts.some((rule) => hiddenValue(rule, request.wording));
      return isHidden ? { ...answer, reason: answer.details } : answer;
    });
    if (request.isJson) return void request.res.json({ ...page, unknownUser: isUnknown });
    request.render('who', { title, values, page, isUnknown, isAnonymous: !described.user });
  } catch (thrown) {
    if (request.isJson) throw thrown;
    request.render('who', { title, values, error: refusalOf(thrown) });
  }
}
