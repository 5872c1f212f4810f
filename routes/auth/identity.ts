// Apart from its use, so that users' compilers do not follow it to the engine, and on to `pg`.

export interface Identity {
  /** Your app's lasting name or id for the user. Their records stay with this name. */
  readonly user: string
  /** The default is every scope. */
  readonly scopes?: readonly string[]
  /** Their roles in the service's team, besides any that are stored. `admin` manages it, and users. */
  readonly roles?: readonly string[] | undefined
  /**
   * Asked at most once a second while an event stream, an export or an upload lasts. `false` ends
   * it. Without this, such a request outlasts a sign-out.
   */
  readonly stillValid?: () => boolean | Promise<boolean>
}
