import { setTimeout as sleep } from 'node:timers/promises'
import { typesUnder } from '../../src/events/types.ts'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { checkLimit } from '../../src/list/plan.ts'
import { Problem } from '../../src/problem.ts'
import type { Engine } from '../engine.ts'
import { type FeedRequest, parseEventId, readFeed } from './feed.ts'

interface Options {
  readonly after?: string
  readonly type?: string
  readonly limit?: number
  readonly signal?: AbortSignal
}

/** The feed that a user's code holds. */
export function feedFor(engine: Engine, user: UserId): object {
  const session = engine.reader(user)
  const requestOf = ({ after, type, limit = limits.defaultPage }: Options): FeedRequest => {
    checkLimit(limit)
    const types = [...typesUnder(engine.catalog.models.values(), type).values()].flat()
    return { after: parseEventId('after', after), types, limit }
  }
  return {
    list: async (options: Options = {}) => {
      const { events, next } = await readFeed(session, requestOf(options))
      return { items: events.map(({ json }) => JSON.parse(json) as unknown), next }
    },
    async *follow(options: Options = {}) {
      let request = requestOf({ ...options, limit: limits.page })
      const signal = AbortSignal.any([engine.closing, options.signal ?? []].flat())
      while (!signal.aborted) {
        try {
          for await (const { events, next } of engine.followers.follow(session, request, signal)) {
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
