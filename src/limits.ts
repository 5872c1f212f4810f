const MiB = 1024 * 1024

/** The limits that clients are promised. A refusal names the one that was passed. */
export const limits = {
  bodyBytes: MiB,
  bodyDepth: 32,
  /** Patches and actions can grow an object past the size of any one body, but not past this. */
  objectBytes: 8 * MiB,
  hookDepth: 16,
  defaultPage: 50,
  page: 1000,
  /** A page of very large records ends early, with a cursor, once it holds this much. */
  pageBytes: 16 * MiB,
  /** One record with all that it includes, which no cursor can cut. */
  treeBytes: 32 * MiB,
  offset: 10_000,
  /** In one `where`, however they are nested. */
  filters: 50,
  filterDepth: 8,
  /** Filters through a relation, in one read with all that it includes. */
  relationFilters: 10,
  sortKeys: 4,
  defaultGroups: 100,
  groups: 1000,
  groupKeys: 4,
  /** The fields in an aggregate's `sum`, `avg`, `min` and `max` together. */
  measures: 32,
  /** How many groups one record can be in, when several lists are grouped by. */
  combinations: 1000,
  defaultChildren: 20,
  includeDepth: 3,
  /** In one read, however they are nested. */
  includes: 20,
  /** What the limits of a read and of its includes may multiply to. */
  includedRows: 500_000,
  /** Of one record, the first that are due. */
  includedJobs: 100,
  searchPhrases: 32,
  batch: 1000,
  importBytes: 100 * MiB,
  /** How many of an import's failed rows are listed. The rest are counted. */
  failedRows: 10_000,
  /** Of a timer, and of an effect that does not say. */
  jobAttempts: 20,
  effectMs: 30_000,
  /** That one user has made, for all feeds together. */
  webhooksPerUser: 100,
  /** How long a webhook's receiver has to answer. */
  webhookMs: 15_000,
  /** Also of a webhook's deliveries, which can be sent again for as long as their events are kept. */
  eventDays: 30,
  streamsPerUser: 20,
  idempotencyHours: 24,
  requestsInProgress: 1024,
  /** Of bodies, rows and unsent answers, on one instance. One user may hold half. */
  heldBytes: 64 * MiB,
  memoryWaitMs: 5000,
  /** How long a client may take to send a JSON body, or pause in an upload or a download. */
  clientWaitMs: 30_000,
  statementMs: 10_000,
  idleTransactionMs: 60_000,
  connectionWaitMs: 5000,
} as const
