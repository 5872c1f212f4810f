import { Counter, Gauge, type Registry } from 'prom-client'
import { OVERSEER } from '../db/accounts/teams.ts'
import type { Engine } from '../db/engine.ts'
import { countFailed } from '../db/jobs/list.ts'

/** Every series starts at 0, or an alert on its increase would miss the first failure. */
export function measureJobs(engine: Engine, registry: Registry): void {
  const defined = [...engine.catalog.models.values()].flatMap((model) =>
    [...model.timers, ...model.effects].map(({ name }) => ({ resource: model.name, name })),
  )
  if (!defined.length) return

  new Gauge({
    name: 'typestate_jobs_failed',
    help: 'Timers and effects that are kept as failed, in the whole database. Absent while it is down.',
    labelNames: ['resource', 'name'],
    registers: [registry],
    async collect() {
      const counts = await countFailed(engine.reader(OVERSEER)).catch(() => undefined)
      this.reset()
      if (!counts) return
      for (const labels of defined) this.set(labels, 0)
      for (const { count, ...labels } of counts) this.set(labels, count)
    },
  })

  if (!engine.worker) return
  const attempts = new Counter({
    name: 'typestate_job_attempts_total',
    help: 'Attempts at timers and effects on this instance: done, to be retried, or failed for good.',
    labelNames: ['resource', 'name', 'outcome'],
    registers: [registry],
  })
  for (const labels of defined)
    for (const outcome of ['done', 'retried', 'failed']) attempts.inc({ ...labels, outcome }, 0)
  engine.worker.onOutcome = ({ resource, name }, outcome) =>
    attempts.inc({ resource, name, outcome })
}
