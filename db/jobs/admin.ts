// `db.jobs`: what a program and the command line run and manage jobs with.
import type { Jobs } from '../../src/jobs/admin-types.ts'
import { limits } from '../../src/limits.ts'
import { checkLimit } from '../../src/list/plan.ts'
import { Problem } from '../../src/problem.ts'
import { explain } from '../connection/failures.ts'
import { refuseNesting } from '../connection/nesting.ts'
import type { Engine } from '../engine.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'
import { discardJobs, retryJobs } from './failed.ts'
import { listJobs } from './list.ts'

export function jobsOn(engine: Engine): Jobs {
  const checkUsable = (): void => {
    refuseNesting()
    if (engine.closing.aborted) throw new Problem('unavailable', 'This database has been closed.')
  }
  // No request may see all owners' jobs, or their errors.
  const asOwner = async <T>(work: (query: Maintenance) => Promise<T>): Promise<T> => {
    checkUsable()
    return maintain(engine.url, work).catch((error: unknown) => {
      throw explain(error, new Map(), false)
    })
  }
  return {
    runDue: async () => {
      checkUsable()
      await engine.worker?.runDue()
      await engine.webhooks?.runDue()
    },
    start: () => {
      checkUsable()
      engine.startWorking()
    },
    list: async ({ limit = limits.defaultPage, cursor, ...filter } = {}) => {
      checkLimit(limit)
      return asOwner((query) => listJobs(query, filter, limit, cursor ?? undefined))
    },
    retry: (ids) => asOwner((query) => retryJobs(query, engine.clock, ids)),
    discard: (ids) => asOwner((query) => discardJobs(query, ids)),
  }
}
