import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { parseBody, queryOf, wantsJson } from '../../express/body';
import { csrfFieldOf } from '../../express/csrf';
import { defaultUser } from '../../express/options';
import { isCrossSite, localPath } from '../../express/request-safety';
import { requestContextOf, urlOf } from '../../express/request-set';
import type { Engine } from '../../features/engine';
import { unknownFlag, type FlagDefinition } from '../../rules/flag';
import { asId } from '../../rules/context/user';
import { Visitor } from '../../rules/context/visitor';
import type { Draft } from '../../stores/store';
import { isObject, isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import type { Fields } from '../forms/field';
import { frameOf } from './frame';
import { runtimeOf, type MonitorRuntime } from '../monitoring';
import type { AdminRole, AdminRouterOptions } from '../options';
import { originOf } from './origin';
import { badRequest, refusalOf, type Refusal } from './refusals';
import { renderView } from '../views';
import type { Wording } from '../../rules/words/rule-words';
import type { Zone } from '../describe/zone';

const ROLES: readonly unknown[] = ['viewer', 'proposer', 'editor'] satisfies AdminRole[];
const POLICY =
  "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

export interface Needs {
  /** Absent for a route that anyone may use. */
  role?: AdminRole;
  /** Given for a route that writes. */
  bodyLimit?: number;
}

/** One request to the dashboard: who is asking, what they sent, and how to answer them. */
export class AdminRequest {
  role: AdminRole | undefined;
  author: string | undefined;
  body: Record<string, unknown> = {};
  /** The fields of a form that are not blank, from the body of a POST or else from the query. */
  fields: Fields = {};
  /** The flag named in the URL, whether or not there is one. */
  readonly flagName: string;
  readonly isJson: boolean;
  readonly #query: Record<string, string | string[] | undefined>;

  constructor(
    readonly engine: Engine,
    readonly options: AdminRouterOptions,
    readonly zone: Zone,
    readonly req: Request,
    readonly res: Response,
  ) {
    const given = String(req.params.name ?? '');
    const isExactName = engine.snapshot.flags.has(given);
    const hasSuffix =
      req.path.endsWith('.json') &&
      (!isExactName || !given.endsWith('.json') || req.method === 'POST');
    this.flagName = hasSuffix && !isExactName ? given.replace(/\.json$/, '') : given;
    const isApiCall = req.method === 'PUT' || req.method === 'DELETE' || !!req.is('json');
    this.isJson = hasSuffix || isApiCall || wantsJson(req);
    this.#query = queryOf(req);
  }

  get flag(): FlagDefinition {
    const { flags } = this.engine.snapshot.definitions;
    const flag = flags.get(this.flagName);
    if (flag) return flag;
    throw unknownFlag(this.flagName, flags);
  }

  get flagPath(): string {
    return `/features/${encodeURIComponent(this.flagName)}`;
  }

  get monitor(): MonitorRuntime | undefined {
    return runtimeOf(this.options.monitor);
  }

  get origin(): string {
    return originOf(this.req);
  }

  get siteUrl(): string {
    return urlOf(this.req, this.options.siteUrl ?? '/');
  }

  get wording(): Wording {
    const { filters } = this.engine;
    return { filters, time: (text) => this.zone.formatTyped(text) };
  }

  /** A query parameter, with blank as absent. */
  param(name: string): string | undefined {
    return [this.#query[name]].flat()[0]?.trim() || undefined;
  }

  url(path: string): string {
    return urlOf(this.req, this.req.baseUrl + path && localPath(this.req.baseUrl + path));
  }

  /** Tells `notify` of the entries that a write returned. It neither waits nor throws. */
  announce(written: readonly Draft[]): void {
    void written;
  }

  redirect(path: string): void {
    this.res.redirect(303, this.url(path));
  }

  render(view: string, data: { title: string; error?: Refusal } & Record<string, unknown>): void {
    const html = renderView(`admin/${view}.njk`, {
      base: this.url(''),
      home: this.siteUrl,
      view,
      // Someone with no role learns nothing about the flags, not even from the page's frame.
      ...(this.role && frameOf(this)),
      ...data,
    });
    // Under no-store, going back to the answer to a POST gets the browser's error page.
    if (this.req.method === 'POST' && this.role) this.res.set('Cache-Control', 'private, no-cache');
    this.res
      .status(data.error?.status ?? 200)
      .type('html')
      .send(html);
  }

  async run(needs: Needs, answer: (request: AdminRequest) => unknown): Promise<void> {
    this.#protect();
    try {
      await this.#admit(needs);
      await this.engine.loading;
      await answer(this);
    } catch (thrown) {
      const error = this.#refusal(thrown);
      if (this.isJson)
        this.res.status(error.status).json({ code: error.code, message: error.message });
      else this.render('refusal', { title: 'That did not work', error });
    }
  }

  #protect(): void {
    this.res.vary('Accept').append('Content-Security-Policy', POLICY).set({
      'Cache-Control': 'no-store',
      'X-Frame-Options': 'DENY',
      'X-Content-Type-Options': 'nosniff',
      // Under Helmet's no-referrer, our own forms would send the Origin "null", as a forged one can.
      'Referrer-Policy': 'same-origin',
    });
  }

  async #admit({ role, bodyLimit }: Needs): Promise<void> {
    if (role) await this.#authorize(role);
    if (bodyLimit !== undefined) await this.#readBody(bodyLimit);
    const csrfField = csrfFieldOf(this.req, this.options);
    const given = Object.entries(bodyLimit === undefined ? this.#query : this.body);
    this.fields = Object.fromEntries(
      given.flatMap(([name, value]) =>
        isText(value) && name !== csrfField ? [[name, value.replace(/\r\n/g, '\n')]] : [],
      ),
    );
  }

  async #authorize(needed: AdminRole): Promise<void> {
    const { req, res, options } = this;
    const role = await options.authorize(req, res);
    if (!ROLES.includes(role))
      throw new FeaturesError('FORBIDDEN', 'You do not have access to this page.');
    this.role = role as AdminRole;
    this.author = await this.#findAuthor();
    if (ROLES.indexOf(role) < ROLES.indexOf(needed)) {
      const who = needed === 'editor' ? 'an editor' : 'an editor or a proposer';
      throw new FeaturesError('FORBIDDEN', `Only ${who} can do that, and you are a ${this.role}.`);
    }
  }

  /** A kill matters more than the name on it. With no author, nothing can be proposed or approved. */
  async #findAuthor(): Promise<string | undefined> {
    try {
      const given: unknown = (this.options.author ?? userId)(this.req, this.res);
      return asAuthor(await given);
    } catch (cause) {
      const message = `The "author" callback failed, so changes have no author: ${messageOf(cause)}`;
      this.engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }), 'author');
      return undefined;
    }
  }

  async #readBody(bodyLimit: number): Promise<void> {
    const { req, res } = this;
    if (isCrossSite(req, { strict: true })) {
      throw new FeaturesError(
        'CROSS_SITE',
        "That came from another site's page, so it was refused.",
      );
    }
    const unreadable = await parseBody(req, res, bodyLimit);
    if (unreadable?.status === 413) {
      throw new FeaturesError('TOO_LARGE', `That is over the limit of ${bodyLimit / 2 ** 20} MiB.`);
    }
    if (unreadable) throw badRequest(`The request's body can't be read: ${messageOf(unreadable)}.`);
    if (isObject(req.body)) this.body = req.body;
  }

  #refusal(thrown: unknown): Refusal {
    try {
      return refusalOf(thrown);
    } catch (cause) {
      const message = `The dashboard could not answer: ${messageOf(cause)}`;
      this.engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }));
      return {
        status: 500,
        code: 'CALLBACK_FAILED',
        message: "Something failed. The app's log says what.",
      };
    }
  }
}

/** As the stores take it: one line of up to 200 characters. */
function asAuthor(given: unknown): string | undefined {
  if (!given && given !== 0 && given !== 0n) return undefined;
  const text = asId(given);
  if (text === undefined) throw new Error('it must return a name or an id.');
  const characters = [...text.replace(/[\p{Cc}\p{Cs}]+/gu, ' ')];
  if (characters.length <= 200) return characters.join('');
  // Two people whose names begin alike must stay two.
  const digest = createHash('sha256').update(text).digest('hex').slice(0, 12);
  return `${characters.slice(0, 186).join('')}… ${digest}`;
}

function userId(req: Request): string | undefined {
  // Afresh, since a flag may have been read before the dashboard's own login ran.
  const context = requestContextOf(req.features) ?? { user: defaultUser(req) };
  return new Visitor(context).userId;
}
