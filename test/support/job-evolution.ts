// Timers and effects for the random definitions of evolution.ts, and what a migration must make of their jobs.
import { expect } from 'vitest'

const DAY_MS = 86_400_000
const WAITS = [3, 5, 8, 'at']
const OCCASIONS = ['create', 'update', 'delete']

/** Each has a `birth`, its first name, by which the oracle knows it through a rename. */
export function jobChanges({ pick, chance }, fresh) {
  const statesOf = (spec) => Object.values(spec.states)
  const addTimer = (spec) => {
    const birth = fresh('tick')
    spec.timers = { ...spec.timers, [birth]: { birth, wait: pick(WAITS) } }
    for (const state of statesOf(spec)) if (chance(70)) state.timed = [...state.timed, birth]
  }
  const addEffect = (spec) => {
    const birth = fresh('tell')
    const on = OCCASIONS.filter((each) => each === 'update' || chance(70))
    spec.effects = { ...spec.effects, [birth]: { birth, on } }
  }
  /** Takes one that was there before, and puts back what `change` gives for it. */
  const ofOne = (kind, change) => (spec, was, say) => {
    const name = pick(Object.keys(spec[kind]).filter((each) => each in was[kind]))
    if (!name) return
    const { [name]: one, ...rest } = spec[kind]
    spec[kind] = { ...rest, ...change({ name, one, spec, say }) }
  }
  const rename = ({ name, one, spec, say }) => {
    const becomes = fresh('job')
    say('rename', `${spec.name}.${name}=${becomes}`)
    return { [becomes]: one }
  }
  const changes = [
    addTimer,
    addEffect,
    ofOne('timers', () => ({})),
    ofOne('effects', () => ({})),
    ofOne('timers', rename),
    ofOne('effects', rename),
    ofOne('timers', ({ name, one }) => ({ [name]: { ...one, wait: pick(WAITS) } })),
    (spec) => {
      const [state, timer] = [pick(statesOf(spec)), pick(Object.values(spec.timers))]
      if (!state || !timer) return
      const others = state.timed.filter((each) => each !== timer.birth)
      state.timed = others.length < state.timed.length ? others : [...others, timer.birth]
    },
    (spec) => ((pick(statesOf(spec)) ?? {}).deleteAfter = pick([undefined, 30, 40])),
  ]
  return {
    begin: (spec) => [addTimer, addTimer, addEffect, addEffect].forEach((add) => add(spec)),
    change: (spec, was, say) => pick(changes)(spec, was, say),
  }
}

export function deleteAfterOf({ states }) {
  const timed = Object.entries(states).filter(([, { deleteAfter }]) => deleteAfter)
  return Object.fromEntries(timed.map(([name, { deleteAfter }]) => [name, { days: deleteAfter }]))
}

export function withJobs(resource, { states, timers, effects }) {
  for (const [name, { birth, wait }] of Object.entries(timers)) {
    const from = Object.keys(states).filter((state) => states[state].timed.includes(birth))
    const when = wait === 'at' ? { at: () => '2999-01-01' } : { after: { days: wait } }
    if (from.length) resource = resource.inPlace(name, { in: from, ...when, apply() {} })
  }
  for (const [name, { on }] of Object.entries(effects))
    resource = resource.effect(name, { on, run() {} })
  return resource
}

function timersIn({ states, timers }, state) {
  const { timed = [], deleteAfter } = states[state] ?? {}
  return [
    ...Object.entries(timers).filter(([, { birth }]) => timed.includes(birth)),
    ...(deleteAfter ? [['delete', { birth: 'delete', wait: deleteAfter }]] : []),
  ].map(([name, timer]) => ({ name, ...timer }))
}

export async function storedJobs(database, spec) {
  const rows = await database.sql(
    `select id, to_jsonb(_row) ->> 'state' as state from records.${spec.name} _row`,
  )
  const jobs = await database.sql(`
    select *, record::jsonb, (
      select record::jsonb from typestate.events
      where "recordId" = jobs."recordId" and record::jsonb -> 'version' = jobs.record::jsonb -> 'version' limit 1
    ) as event from typestate.jobs order by id`)
  return {
    spec,
    states: new Map(rows.map(({ id, state }) => [id, state])),
    timers: jobs.filter(({ actor }) => !actor),
    effects: jobs.filter(({ actor }) => actor),
  }
}

/** `steps` led from one to the other. Between two, nobody has seen the rows, so less is known. */
export function expectImpliedJobs(before, after, steps) {
  const { spec } = after
  /** Undefined where it cannot be told. */
  function hasStayed(id) {
    const [was, is] = [before.states.get(id), after.states.get(id)]
    if (steps.length > 1 || !was || !is) return undefined
    if (was === is || is in before.spec.states) return was === is
    const moves = steps[0].words['map-state'].map((word) => word.split(/[.=:]/).slice(1, 3))
    const touching = moves.filter(([from, to]) => from === was || to === is)
    return !(was in spec.states) && touching.length === 1
  }

  const implied = [...after.states].flatMap(([id, state]) =>
    timersIn(spec, state).map((timer) => ({ id, ...timer })),
  )
  expect(after.timers.map(({ recordId, name }) => `${recordId} ${name}`).sort()).toEqual(
    implied.map(({ id, name }) => `${id} ${name}`).sort(),
  )
  const timerOf = ({ timers }, id, name) =>
    timers.find((job) => job.recordId === id && job.name === name)
  const latest = Math.max(...before.timers.map(({ created }) => created))
  for (const { id, name, birth, wait } of implied) {
    const job = timerOf(after, id, name)
    expect(job).toMatchObject({ resource: spec.name, next: job.due ?? expect.any(Date) })
    if (wait !== 'at') expect(job.due - job.created).toBe(wait * DAY_MS)
    if (hasStayed(id) === undefined) continue
    const forerunner = timersIn(before.spec, before.states.get(id)).find(
      (each) => each.birth === birth && typeof each.wait === typeof wait,
    )
    if (forerunner && hasStayed(id))
      expect(job.created, name).toEqual(timerOf(before, id, forerunner.name).created)
    else expect(job.created.getTime(), name).toBeGreaterThan(latest)
  }

  const nameNow = ({ name }) =>
    Object.keys(spec.effects).find(
      (each) => spec.effects[each].birth === before.spec.effects[name].birth,
    )
  const kept = before.effects.filter(nameNow)
  expect(after.effects.map(({ id, resource, name }) => [id, resource, name])).toEqual(
    kept.map((job) => [job.id, spec.name, nameNow(job)]),
  )
  for (const [n, { recordId, record, event, failed, hasLeft }] of after.effects.entries()) {
    if (failed) expect(after.states.has(recordId)).toBe(false)
    else if (event) expect(record).toEqual(event)
    if (hasStayed(recordId) !== undefined)
      expect(hasLeft).toBe(kept[n].hasLeft || !hasStayed(recordId))
  }
}
