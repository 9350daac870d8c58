import type { Request, Response } from 'express';
import { queryOf, wantsJson } from '../../express/request/body';
import { csrfFieldOf } from '../../express/request/csrf';
import { localPath } from '../../express/request/request-safety';
import { urlOf } from '../../express/request/request-set';
import type { Change } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { unknownFlag, type FlagDefinition } from '../../rules/flag';
import { overrideNamingVariables } from '../../rules/variable-marks';
import type { Draft } from '../../stores/store';
import { isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import type { Fields } from '../forms/field';
import { readBody, type BodyNeeds } from './body';
import { frameOf } from './frame';
import { checkRole, findAuthor, findRole, SignedOutError } from './identity';
import type { Notifier } from '../notices/notifier';
import { runtimeOf, type MonitorRuntime } from '../monitoring';
import type { AdminRole, AdminRouterOptions } from '../options';
import { originOf } from './origin';
import { refusalOf, type Refusal } from './refusals';
import { renderView } from '../views';
import type { Wording } from '../../rules/words/rule-words';
import type { Zone } from '../describe/zone';

const POLICY =
  "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

export interface Needs extends BodyNeeds {
  /** Absent for a route that anyone may use. */
  role?: AdminRole;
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
    private readonly notifier: Notifier | undefined,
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
    const { hidesVariables } = this;
    return { filters, time: (text) => this.zone.formatTyped(text), hidesVariables };
  }

  /** A variable's value may be a secret. Those who edit rules need it, and a viewer does not. */
  get hidesVariables(): boolean {
    return this.role === 'viewer';
  }

  /** An override of this flag, as this reader may see it. */
  shownOverride<Override>(name: string, override: Override): Override {
    if (!this.hidesVariables) return override;
    return overrideNamingVariables(override, this.engine.flagInFile(name));
  }

  /** The same for both sides of a change or a proposal. */
  shownSides<Sides extends Pick<Change, 'name' | 'before' | 'after'>>(change: Sides): Sides {
    const { name, before, after } = change;
    return {
      ...change,
      before: this.shownOverride(name, before),
      after: this.shownOverride(name, after),
    };
  }

  /** A parameter of the query or of a posted form, with blank as absent. */
  param(name: string): string | undefined {
    return [this.#query[name] ?? this.fields[name]].flat()[0]?.trim() || undefined;
  }

  url(path: string): string {
    return urlOf(this.req, this.req.baseUrl + path && localPath(this.req.baseUrl + path));
  }

  /** Tells `notify` of the entries that a write returned. It neither waits nor throws. */
  announce(written: readonly Draft[]): void {
    this.notifier?.announce(written, this.#wholeUrl);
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
      else {
        const title = thrown instanceof SignedOutError ? 'Sign in again' : 'That did not work';
        this.render('refusal', { title, error });
      }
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

  async #admit({ role, bodyLimit, isImport }: Needs): Promise<void> {
    if (role) await this.#authorize(role);
    if (bodyLimit !== undefined)
      this.body = await readBody(this.req, this.res, { bodyLimit, isImport });
    const csrfField = csrfFieldOf(this.req, this.options);
    const given = Object.entries(bodyLimit === undefined ? this.#query : this.body);
    this.fields = Object.fromEntries(
      given.flatMap(([name, value]) =>
        isText(value) && name !== csrfField ? [[name, value.replace(/\r\n/g, '\n')]] : [],
      ),
    );
  }

  async #authorize(needed: AdminRole): Promise<void> {
    this.role = await findRole(this);
    this.author = await findAuthor(this);
    checkRole(this.role, needed);
    // A script may call an inner address, which is no use in a chat.
    const isTrusted = this.role === 'editor' && !this.isJson;
    this.notifier?.noteVisit(this.#wholeUrl, { isTrusted });
  }

  get #wholeUrl(): string {
    return this.origin + this.url('');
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
