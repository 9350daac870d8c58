import type { Context } from '../../rules/context';
import { isObject } from '../../support/arguments';
import { quote } from '../../support/words';
import type { Exchange } from '../exchange';
import { pageOf } from '../paging';
import { badRequest, refusalOf } from '../refusals';
import { matchesSearch } from './list';

const FIELDS = ['user', 'groups', 'admin', 'attributes', 'q'];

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
  exchange: Exchange,
): Promise<{ context: Context; isUnknown: boolean }> {
  const id = exchange.param('user');
  const groups = exchange.param('groups')?.split(/\s*,\s*/);
  const typed: Record<string | symbol, unknown> = {
    ...(groups && { groups }),
    ...(/^(on|true|1|yes)$/i.test(exchange.param('admin') ?? '') && { isAdmin: true }),
  };
  const attributes = parseAttributes(exchange.param('attributes'));
  const found: unknown = id === undefined ? undefined : await exchange.options.user?.(id);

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
    context: { user, attributes },
    isUnknown: id !== undefined && !!exchange.options.user && !found,
  };
}

export async function whoSeesThis(exchange: Exchange): Promise<void> {
  const { engine } = exchange;
  const values = Object.fromEntries(FIELDS.map((name) => [name, exchange.param(name)]));
  const title = 'Who sees this?';
  try {
    const { context, isUnknown } = await describedVisitor(exchange);
    const set = engine.evaluate(context);
    const flags = [...set.evaluation.snapshot.definitions.flags.values()];
    const page = pageOf(
      exchange,
      flags.filter((flag) => matchesSearch(flag, values.q)),
      ({ name }) => set.explain(name),
    );
    if (exchange.isJson) exchange.res.json({ ...page, unknownUser: isUnknown });
    else exchange.render('who', { title, values, page, isUnknown, isAnonymous: !context.user });
  } catch (thrown) {
    if (exchange.isJson) throw thrown;
    exchange.render('who', { title, values, error: refusalOf(thrown) });
  }
}
