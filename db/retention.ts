import { limits } from '../src/limits.ts'
import { maintain } from './schema/maintenance.ts'

const EVERY_MS = 10 * 60_000
const BATCH = 10_000

/** Each deletes one batch of what has outlived its promise, and returns a row if there was any. */
const SWEEPS = [
  `delete from typestate.idempotency_keys where ctid = any(array(
    select ctid from typestate.idempotency_keys
    where created < now() - interval '${limits.idempotencyHours} hours' limit ${BATCH} for update skip locked
  )) returning 1`,
  `with gone as (
    delete from typestate.events where ctid = any(array(
      select ctid from typestate.events
      where at < now() - interval '${limits.eventDays} days' limit ${BATCH} for update skip locked
    )) returning owner, assignee, id
  )
  insert into typestate.expired_events
    select reader, max(id) from gone, unnest(array[owner, assignee]) reader
    where reader is not null group by reader order by reader
    on conflict (owner) do update set id = greatest(expired_events.id, excluded.id) returning 1`,
  `delete from typestate.deliveries where ctid = any(array(
    select ctid from typestate.deliveries
    where created < now() - interval '${limits.eventDays} days' limit ${BATCH} for update skip locked
  )) returning 1`,
  `delete from typestate.webhooks where id = any(array(
    select id from typestate.webhooks where expires <= now() limit ${BATCH} for update skip locked
  )) returning 1`,
]

export async function sweep(url: string, signal?: AbortSignal): Promise<void> {
  for (const statement of SWEEPS) {
    // A transaction for each batch, so that none holds its locks for long.
    let more = true
    while (more && !signal?.aborted)
      more = (await maintain(url, (query) => query(statement))).length > 0
  }
}

/** Sweeps now and then until the returned function is called. Any number of instances may. */
export function keepSweeping(url: string, onError: (error: unknown) => void): () => Promise<void> {
  const stop = new AbortController()
  let running = sweep(url, stop.signal).catch(onError)
  const timer = setInterval(() => {
    running = running.then(() => sweep(url, stop.signal)).catch(onError)
  }, EVERY_MS).unref()
  return () => {
    clearInterval(timer)
    stop.abort()
    return running
  }
}
