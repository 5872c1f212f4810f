import { setTimeout as sleep } from 'node:timers/promises'
import type { Standing } from '../../src/access/standing.ts'
import type { Catalog } from '../../src/catalog.ts'
import { filterTypes } from '../../src/events/types.ts'
import { limits } from '../../src/limits.ts'
import { checkLimit } from '../../src/list/plan.ts'
import { Problem } from '../../src/problem.ts'
import type { Followers } from './followers.ts'
import { type FeedRequest, checkTypes, parseEventId, readFeed } from './read.ts'
import { type FeedSource, feedOwner } from './source.ts'

interface Options {
  readonly after?: string
  readonly type?: string
  readonly limit?: number
  readonly signal?: AbortSignal
}

interface Host extends FeedSource {
  readonly catalog: Catalog
  readonly followers: Followers
  readonly closing: AbortSignal
  readonly onWarning: (message: string, cause: unknown) => void
}

const RETRY_MS = 1000
/** A follower that keeps failing says so at its third attempt, and then about once a minute. */
const WARNING = { first: 3, every: 60 }

/** The feed that a user's code holds. */
export function feedFor(source: Host, who: Standing): object {
  const { catalog, followers, closing } = source
  // It may be held for long, so its titles are left for PostgreSQL to look up at each read.
  const session = source.reader(feedOwner(who).kind === 'user' ? who : { ...who, titles: [] })
  const requestOf = ({ after, type, limit = limits.defaultPage }: Options): FeedRequest => {
    checkLimit(limit)
    const types = filterTypes([...catalog.models.values()], type)
    return { after: parseEventId('after', after), types, limit }
  }
  return {
    list: async (options: Options = {}) => {
      const request = requestOf(options)
      await checkTypes(source, session, request.types)
      const { events, next } = await readFeed(source, session, request)
      return { items: events.map(({ json }) => JSON.parse(json) as unknown), next }
    },
    async *follow(options: Options = {}) {
      let request = requestOf({ ...options, limit: limits.page })
      const signal = AbortSignal.any([closing, options.signal ?? []].flat())
      let failures = 0
      while (!signal.aborted) {
        try {
          await checkTypes(source, session, request.types)
          for await (const { events, next } of followers.follow(session, request, signal)) {
            failures = 0
            for (const { json } of events) if (!signal.aborted) yield JSON.parse(json) as unknown
            request = { ...request, after: next }
          }
        } catch (error) {
          if (!(error instanceof Problem && error.code === 'unavailable')) throw error
          if (++failures % WARNING.every === WARNING.first)
            source.onWarning(
              `follow() cannot read the feed, and keeps trying: ${error.message}`,
              error,
            )
          await sleep(RETRY_MS)
        }
      }
    },
  }
}
