import { types } from 'node:util';
import type { ScalarValue, Value } from '../../rules/values';
import { MAX_NESTING, MAX_NODES, TOO_MANY_NODES, TOO_NESTED } from '../limits';
import type { Problems } from '../problems';
import { checkRoomToRead, HeapBudget } from './heap-cost';

/** Copies a config given as an object. Each value's place is its path. */
export function fromObject(root: unknown, rootPath: string, problems: Problems): Value {
  const ancestors = new Set<unknown>();
  const budget = new HeapBudget(problems);
  let nodes = 0;

  function convert(data: unknown, place: string): Value {
    const coming = Array.isArray(data) ? data.length : 0;
    if (++nodes + coming > MAX_NODES) throw problems.fatal(rootPath, TOO_MANY_NODES);
    if (ancestors.size > MAX_NESTING) throw problems.fatal(rootPath, TOO_NESTED);
    if (ancestors.has(data)) throw problems.fatal(place, 'This contains itself.');
    budget.add(0, rootPath);
    if (!Array.isArray(data) && !isPlainObject(data)) return scalar(data, place);

    ancestors.add(data);
    const value: Value = Array.isArray(data)
      ? {
          kind: 'list',
          place,
          items: Array.from(data, (item, index) => convert(item, `${place}[${index}]`)),
        }
      : {
          kind: 'map',
          place,
          entries: Object.entries(data).map(([key, item]) => {
            const path = `${place}.${key}`;
            return { key, place: path, value: convert(item, path) };
          }),
        };
    ancestors.delete(data);
    return value;
  }

  function scalar(data: unknown, place: string): ScalarValue {
    let value: ScalarValue['value'] = null;
    if (typeof data === 'string' || typeof data === 'number' || typeof data === 'boolean') {
      value = data;
    } else if (typeof data === 'bigint') {
      value = String(data);
    } else if (types.isDate(data)) {
      value = data.toJSON() ?? 'Invalid Date';
    } else if (data !== null && data !== undefined) {
      const kind = typeof data === 'object' ? 'an instance of a class' : `a ${typeof data}`;
      const fix = 'A config holds plain data; code goes in the "filters" option.';
      problems.error(place, `This is ${kind}. ${fix}`);
    }
    return { kind: 'scalar', place, value, text: String(value ?? ''), bare: false };
  }

  const value = convert(root, rootPath);
  checkRoomToRead([value], problems);
  return value;
}

/** Not by prototype, which differs between realms and in the objects of config libraries. */
function isPlainObject(data: unknown): data is object {
  return Object.prototype.toString.call(data) === '[object Object]';
}
