// Bills with timers and effects, for tests that change those.
import { Type, defineResource } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { evolving, withActionsTo } from '../support/evolving.ts'

export const text = Type.String()
export const title = Type.String({ default: '' })

/** Each timer is an action in place, and each effect runs on `create` unless it says otherwise. */
export function bills({ states = ['open', 'held'], timers = {}, effects = {}, ...rest } = {}) {
  const data = Object.fromEntries(states.map((state) => [state, {}]))
  const definition = { name: 'bills', singular: 'Bill', fields: { title }, ...rest }
  let resource = withActionsTo(
    defineResource({ ...definition, initial: states[0], states: data }),
    data,
  )
  for (const [name, timer] of Object.entries(timers))
    resource = resource.inPlace(name, { in: states[0], apply() {}, ...timer })
  for (const [name, effect] of Object.entries(effects))
    resource = resource.effect(name, { on: 'create', run() {}, ...effect })
  return [resource]
}
export const after = (days, more?) => ({ after: { days }, ...more })

export async function billing(first, choices = {}) {
  const clock = createClock()
  const service = await evolving(bills(first), { clock, ...choices })
  const owner = await service.user()
  return Object.assign(service, {
    owner,
    change: (next, words?) => service.evolve(bills(next), words),
    async bill(values = {}, state?) {
      const { id } = await service.as(owner).create('bills', values)
      if (state) await service.as(owner).post(`/v1/bills/${id}/to_${state}`)
      return id
    },
    /** As if the jobs so far had been made that long ago, for `change` goes by the real time. */
    age: (days) =>
      service.database.sql(
        `update typestate.jobs set created = created - ago, due = due - ago, next = next - ago
          from (select interval '${days * 24} hours') _(ago)`,
      ),
    /** Runs what is due that many days later, and names the timed actions that each record has had. */
    async after(days, ...ids) {
      clock.advance({ days })
      await service.engine.worker.runDue()
      const events = await service.database.sql(
        `select "recordId", regexp_replace(type, '.*[.]', '') as name from typestate.events
          where type !~ 'created|updated|to_' order by id`,
      )
      const namesOf = (id) => events.flatMap(({ recordId, name }) => (recordId === id ? name : []))
      return ids.map((id) => namesOf(id).join(' '))
    },
  })
}

/** An effect that notes its runs. */
export function noting(more = {}) {
  const runs = []
  const run = (_, record, { key }) => void runs.push({ ...record, key })
  return { runs, effect: { run, ...more } }
}
