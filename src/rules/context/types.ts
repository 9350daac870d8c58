/** Who is asking. Every part is optional. */
export interface Context {
  /** The app's own user object. */
  user?: unknown;
  attributes?: object | null;
  /** Keeps a visitor who is not logged in on one side of a rollout. */
  visitorId?: string | null;
  query?: Readonly<Record<string, unknown>> | URLSearchParams | null;
  ip?: string | null;
  now?: Date;
  /** Preview choices by flag name, as booleans or as an account has saved them. */
  previews?: Readonly<Record<string, boolean | { on?: boolean; dismissed?: boolean }>> | null;
}

/** The shape is the app's, so its own filters may read it without a cast. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AppData = Readonly<Record<string, any>>;

/** What an app's own filter is given. Each part is looked up when it is first read. */
export interface FilterContext {
  readonly user: AppData | undefined;
  readonly attributes: AppData;
  readonly visitorId: string | undefined;
  readonly query: AppData;
  readonly ip: string | undefined;
  readonly now: Date;
  readonly previews: Readonly<Record<string, boolean>>;
}

/** An app's own filter. It must be synchronous. */
export type CustomFilter = (context: FilterContext, params: AppData) => boolean;

/** A value, or whatever `a && value` can give in its place. */
export type Maybe<Value> = Value | false | 0 | '' | null | undefined;

/** What `filters` takes: a filter may also end in any falsy value. */
export type CustomFilters = Readonly<
  Record<string, (context: FilterContext, params: AppData) => Maybe<true>>
>;
