import type { Request, Response } from 'express';
import { queryOf, wantsJson } from '../../express/request/body';
import { csrfFieldOf } from '../../express/request/csrf';
import { localPath } from '../../express/request/request-safety';
import { urlOf } from '../../express/request/request-set';
import { CHANGE_KIND, type Change, type ChangeOptions } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { unknownFlag, type FlagDefinition } from '../../rules/flag';
import { overrideNamingVariables } from '../../rules/variable-marks';
import type { Draft, Entry } from '../../stores/store';
import { isText } from '../../support/arguments';
import { FeaturesError, messageOf } from '../../support/errors';
import { asDeclared } from '../../support/words';
import type { Fields } from '../forms/field';
import { readBody } from './body';
import { frameOf } from './frame';
import { checkRole, findAuthor, findRole } from './identity';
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
const HEADERS = {
  'Cache-Control': 'no-store',
  'X-Frame-Options': 'DENY',
  'X-Content-Type-Options': 'nosniff',
  // Under Helmet's no-referrer, our own forms would send the Origin "null", as a forged one can.
  'Referrer-Policy': 'same-origin',
};

export interface Needs {
  /** Absent for a route that anyone may use. */
  role?: AdminRole;
  /** Given for a route that reads a body. */
  bodyLimit?: number;
  takesFiles?: boolean;
}

/** One request to the dashboard: who is asking, what they sent, and how to answer them. */
export class AdminRequest {
  role: AdminRole | undefined;
  author: string | undefined;
  body: Record<string, unknown> = {};
  /** The fields of a form, from the body of a POST or else from the query. */
  fields: Fields = {};
  /** The lines of its pasted lists that are not values, such as a heading. */
  readonly leftOut = new Set<string>();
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
    // `.json` asks for JSON, unless it is the end of a flag's own name.
    const given = String(req.params?.name ?? '');
    const isExactName = engine.flags.has(given);
    const hasSuffix =
      req.path.endsWith('.json') &&
      (!isExactName || !given.endsWith('.json') || req.method === 'POST');
    const name = hasSuffix && !isExactName ? given.replace(/\.json$/, '') : given;
    this.flagName = asDeclared(name, engine.flags);
    const isApiCall = req.method === 'PUT' || req.method === 'DELETE' || !!req.is('json');
    this.isJson = hasSuffix || isApiCall || wantsJson(req);
    this.#query = queryOf(req);
  }

  get flag(): FlagDefinition {
    const flag = this.engine.flags.get(this.flagName);
    if (flag) return flag;
    throw unknownFlag(this.flagName, this.engine.flags);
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

  /** The dashboard's address, with its host. */
  get wholeUrl(): string {
    return this.origin + this.url('');
  }

  get siteUrl(): string {
    return urlOf(this.req, this.options.siteUrl ?? '/');
  }

  get wording(): Wording {
    const { engine, zone, hidesVariables } = this;
    return { filters: engine.filters, time: (text) => zone.formatTyped(text), hidesVariables };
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
  withVisibleRules<Sides extends Pick<Change, 'name' | 'before' | 'after'>>(change: Sides): Sides {
    const shown = (side: unknown): unknown => this.shownOverride(change.name, side);
    return { ...change, before: shown(change.before), after: shown(change.after) };
  }

  /** A parameter of the query or of a posted form, with blank as absent. */
  param(name: string): string | undefined {
    return [this.#query[name] ?? this.fields[name]].flat()[0]?.trim() || undefined;
  }

  url(path: string): string {
    return urlOf(this.req, this.req.baseUrl + path && localPath(this.req.baseUrl + path));
  }

  /** Stores what `decide` makes of the store's latest state, and tells those who listen. */
  async write(options: ChangeOptions, decide: () => Draft[]): Promise<Entry[]> {
    const written = await this.engine.changes.write(options, decide);
    const isOrder = written.some(({ kind, rollout }) => kind === CHANGE_KIND && rollout);
    if (isOrder) this.monitor!.rollouts.announce(written);
    this.notifier?.announce(written, this.wholeUrl);
    return written;
  }

  redirect(path: string): void {
    this.res.redirect(303, this.url(path));
  }

  render(view: string, data: { title: string; error?: Refusal } & Record<string, unknown>): void {
    const html = renderView(`admin/${view}.njk`, {
      base: this.url(''),
      home: this.siteUrl,
      view,
      path: this.url(this.flagPath),
      // Someone with no role learns nothing about the flags, not even from the page's frame.
      ...(this.role && frameOf(this, this.param('done'))),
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
    this.res.vary('Accept').append('Content-Security-Policy', POLICY).set(HEADERS);
    try {
      await this.#admit(needs);
      await this.engine.loading;
      await answer(this);
    } catch (thrown) {
      const error = this.#refusal(thrown);
      const { status, code, message } = error;
      if (this.isJson) return void this.res.status(status).json({ code, message });
      this.render('refusal', { title: 'That did not work', error });
    }
  }

  async #admit({ role, bodyLimit, takesFiles }: Needs): Promise<void> {
    if (role) await this.#authorize(role);
    if (bodyLimit) this.body = await readBody(this.req, this.res, bodyLimit, takesFiles);
    const csrfField = csrfFieldOf(this.req, this.options);
    const given = Object.entries(bodyLimit ? this.body : this.#query);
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
    this.notifier?.noteVisit(this.wholeUrl, { isTrusted });
  }

  #refusal(thrown: unknown): Refusal {
    try {
      return refusalOf(thrown);
    } catch (cause) {
      const message = `The dashboard could not answer: ${messageOf(cause)}`;
      this.engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { cause }));
      const vague = "Something failed. The app's log says what.";
      return { status: 500, code: 'CALLBACK_FAILED', message: vague };
    }
  }
}
