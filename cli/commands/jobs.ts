import type { Command } from 'commander'
import { jobsOn } from '../../db/jobs/admin.ts'
import type { Job, Jobs } from '../../src/jobs/admin-types.ts'
import { limits } from '../../src/limits.ts'
import { withEngine } from '../database.ts'
import { columns, print } from '../output.ts'
import { JSON_FLAG, type Printing } from './arguments.ts'

interface Listing extends Printing {
  readonly failed?: true
  readonly resource?: string
  readonly name?: string
  readonly record?: string
  readonly limit: number
  readonly cursor?: string
}

function withJobs<T>(work: (jobs: Jobs) => Promise<T>): Promise<T> {
  return withEngine(undefined, {}, (engine) => work(jobsOn(engine)))
}

export function addJobs(program: Command): void {
  const command = program.command('jobs').description('list, retry and discard timers and effects')
  command
    .command('list')
    .description('list the failed jobs, then the others in order of time')
    .option('--failed', 'only those that have used up their attempts')
    .option('--resource <name>', "only that resource's")
    .option('--name <name>', 'only those of that action or effect')
    .option('--record <id>', "only that record's")
    .option('--limit <count>', 'how many to list', Number, limits.page)
    .option('--cursor <cursor>', 'go on where a list ended')
    .option(...JSON_FLAG)
    .action(async (options: Listing) => {
      const { items, next } = await withJobs((jobs) =>
        jobs.list({
          ...options,
          ...(options.record !== undefined && { recordId: options.record }),
        }),
      )
      print(options, items, ...columns(items.map(rowOf)))
      if (!items.length) console.error('No job matches.')
      if (next) console.error(`There are more. To go on, add --cursor ${next}`)
    })
  command
    .command('retry [ids...]')
    .description('repeat those failed jobs, or all whose record is still in its state')
    .option(...JSON_FLAG)
    .action(async (ids: string[], options: Printing) => {
      const result = await withJobs((jobs) => jobs.retry(ids.length ? ids : undefined))
      const { retried, leftOut } = result
      const caution = `Left out: ${leftOut.length}, whose record has since left the state, so that their work may have been done in another way. To repeat one even so, give its id:`
      const lines = [
        `Retried: ${retried.length}.`,
        ...(leftOut.length ? [caution] : []),
        ...leftOut,
      ]
      print(options, result, lines.join('\n'))
    })
  command
    .command('discard <ids...>')
    .description('give those failed jobs up for good')
    .action((ids: string[]) => withJobs((jobs) => jobs.discard(ids)))
}

function rowOf(job: Job): string[] {
  const { id, resource, name, recordId, due, attempts, failed, hasLeft, error } = job
  return [
    id,
    `${resource}.${name}`,
    recordId,
    due,
    (failed ? 'failed' : 'pending') + (hasLeft ? ', state left' : ''),
    `attempts: ${attempts}`,
    // The message may be another system's, and must not steer the terminal.
    error?.replace(/\p{Cc}+/gu, ' ') ?? '',
  ]
}
