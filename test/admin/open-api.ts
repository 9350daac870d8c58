import { join } from 'node:path';
import SwaggerParser from '@apidevtools/swagger-parser';
import Ajv from 'ajv/dist/2020';
import { ROOT } from '../support/flags';
import { site } from './site';

const ajv = new Ajv({ strict: false, validateFormats: false });
let spec;

export const openApi = async () =>
  (spec ??= await SwaggerParser.validate(join(ROOT, 'docs/openapi.yml')));

/** The `method path status` of every response that has been checked against the OpenAPI file. */
export const checked = new Set();

function checkAgainstSpec(method, url, response) {
  const path = url.split('?')[0].replace(/\.json$/, '');
  const template = Object.keys(spec.paths).find((each) =>
    new RegExp(`^${each.replace(/\{\w+\}/g, '[^/]+')}$`).test(path),
  );
  const { responses } = spec.paths[template][method];
  const schema =
    responses[response.status < 400 ? response.status : 'default']?.content['application/json']
      .schema;
  if (!schema)
    throw new Error(
      `The OpenAPI file has no ${method} ${path} ${response.status}: ${response.text}`,
    );
  ajv.validate(schema, response.body);
  expect(ajv.errors).toBeNull();
  checked.add(`${method} ${template} ${response.status}`);
  return response;
}

/** A site whose every answer to `api` must fit the OpenAPI file. */
export async function checkedSite(options) {
  await openApi();
  const found = await site(options);
  const api = async (id, method, path, body) =>
    checkAgainstSpec(method, path, await found.api(id, method, path, body));
  return { ...found, api };
}
