import { Gauge, Histogram, Registry, collectDefaultMetrics } from 'prom-client'
import type { ReplicaStatus } from '../db/connection/replicas.ts'
import type { Engine } from '../db/engine.ts'
import { measureJobs } from './job-metrics.ts'

/** The Prometheus metrics of one instance. */
export class Metrics {
  readonly registry = new Registry()
  readonly requests = new Histogram({
    name: 'http_request_duration_seconds',
    help: 'Time to answer, by route pattern.',
    labelNames: ['method', 'route', 'status'] as const,
    buckets: [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10],
    registers: [this.registry],
  })

  constructor(engine: Engine) {
    // The default of 10 ms would wake an idle process a hundred times a second.
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 })
    const gauge = (
      name: string,
      help: string,
      labelNames: string[],
      read: () => [string[], number | undefined][],
    ): void => {
      new Gauge({
        name,
        help,
        labelNames,
        registers: [this.registry],
        collect() {
          this.reset()
          for (const [labels, value] of read())
            if (value !== undefined) this.labels(...labels).set(value)
        },
      })
    }
    measureJobs(engine, this.registry)
    const replicas = (): ReplicaStatus[] => engine.replicas?.status() ?? []
    gauge(
      'typestate_pool_connections',
      'Connections that are busy or idle, and requests waiting for one.',
      ['pool', 'state'],
      () =>
        engine.pools.flatMap((pool) =>
          Object.entries(pool.usage()).map(([state, count]): [string[], number] => [
            [pool.name, state],
            count,
          ]),
        ),
    )
    gauge(
      'typestate_replica_usable',
      '1 while a replica is up and within the lag limit.',
      ['replica'],
      () => replicas().map(({ usable }, index) => [[String(index + 1)], Number(usable)]),
    )
    gauge(
      'typestate_replica_lag_bytes',
      'WAL that a replica has yet to replay. Absent while it is down.',
      ['replica'],
      () => replicas().map(({ lagBytes }, index) => [[String(index + 1)], lagBytes]),
    )
  }
}
