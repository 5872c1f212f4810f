import { setTimeout as sleep } from 'node:timers/promises'
import type { Catalog } from '../../src/catalog.ts'
import { typesUnder } from '../../src/events/types.ts'
import { limits } from '../../src/limits.ts'
import { checkLimit } from '../../src/list/plan.ts'
import { Problem } from '../../src/problem.ts'
import type { ReadSession } from '../connection/session.ts'
import type { Followers } from './followers.ts'
import { type FeedRequest, parseEventId, readFeed } from './read.ts'

interface Options {
  readonly after?: string
  readonly type?: string
  readonly limit?: number
  readonly signal?: AbortSignal
}

interface FeedSource {
  readonly catalog: Catalog
  readonly followers: Followers
  readonly closing: AbortSignal
}

/** The feed that a user's code holds. */
export function feedFor({ catalog, followers, closing }: FeedSource, session: ReadSession): object {
  const requestOf = ({ after, type, limit = limits.defaultPage }: Options): FeedRequest => {
    checkLimit(limit)
    const types = [...typesUnder(catalog.models.values(), type).values()].flat()
    return { after: parseEventId('after', after), types, limit }
  }
  return {
    list: async (options: Options = {}) => {
      const { events, next } = await readFeed(session, requestOf(options))
      return { items: events.map(({ json }) => JSON.parse(json) as unknown), next }
    },
    async *follow(options: Options = {}) {
      let request = requestOf({ ...options, limit: limits.page })
      const signal = AbortSignal.any([closing, options.signal ?? []].flat())
      while (!signal.aborted) {
        try {
          for await (const { events, next } of followers.follow(session, request, signal)) {
            for (const { json } of events) if (!signal.aborted) yield JSON.parse(json) as unknown
            request = { ...request, after: next }
          }
        } catch (error) {
          if (!(error instanceof Problem && error.code === 'unavailable')) throw error
          await sleep(1000)
        }
      }
    },
  }
}
