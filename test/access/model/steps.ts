// Random changes, each made to the service and to the model, which must agree on how it ends.
import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import { upload } from '../../support/http.ts'
import { ACTIONS, ROLES } from './definitions.ts'
import { SERVICE, isVisitor } from './plain.ts'
import { bodyOf, outcomeOf, timeless } from './world.ts'

export const WORDS = ['red', 'green', 'blue']

/** Takes one step, and says who took it and on which resource. */
export function step(world) {
  const { pick, chance } = world.random
  if (world.model.rows.size > 8 && chance(12)) return changeMember(world)
  const first = randomWrite(world)
  const caller = callerFor(world, first)
  if (caller.isService || chance(15)) return together(world, caller, first, 'library')
  if (first.op === 'create' && chance(35)) return importing(world, caller, first)
  return together(world, caller, first, pick(['http', 'http', 'batch']))
}

export function randomWrite(world, of = world.random.pick(world.definitions), op = undefined) {
  const { pick, chance } = world.random
  const rows = world.model.all(of)
  const actions = of.hasStates ? [...Object.keys(ACTIONS), 'ask'] : []
  op ??= rows.length < 3 ? 'create' : pick(['create', 'update', 'update', 'delete', ...actions])
  if (op === 'create') {
    const lacking = of.references.find(({ to, optional }) => !optional && !world.model.all(to)[0])
    if (lacking) return randomWrite(world, lacking.to, op)
    const fields = Object.entries(randomFields(world, of)).filter(([, value]) => value !== null)
    const body = { ...Object.fromEntries(fields), serial: ++world.serial }
    return { op, of, id: randomUUID(), body }
  }
  const { id, owner } = pick(rows).record
  if (op !== 'update')
    return { op, of, id, ...(op === 'ask' && { body: { reviewer: pick(world.users) } }) }
  const fields = Object.entries(randomFields(world, of, owner))
  return {
    op,
    of,
    id,
    body: Object.fromEntries(fields.filter(([key]) => key === 'rank' || chance(40))),
  }
}

function randomFields({ random, model, users }, of, owner = undefined) {
  const { pick, chance, below } = random
  const parents = of.references.map(({ field, to, optional }) => {
    const all = model.all(to).map(({ record }) => record)
    const near = all.filter((record) => [owner ?? record.owner, SERVICE].includes(record.owner))
    const parent = pick(near.length && chance(90) ? near : all)
    if (parent?.owner !== SERVICE) owner ??= parent?.owner
    return [field, optional && (!parent || chance(25)) ? null : parent.id]
  })
  return {
    title: `${pick(WORDS)} ${pick(WORDS)}`,
    rank: below(4),
    helper: chance(60) ? pick(users) : null,
    watchers: users.filter(() => chance(25)),
    ...Object.fromEntries(parents),
  }
}

/** Most callers would get a 404, which proves little. So first an outcome is drawn, then who has it. */
function callerFor({ random, model, callers }, write) {
  const { pick, chance } = random
  const outcomes = callers.map((caller) => model.fork().write(caller, write).join())
  const wanted = outcomes.includes('') && chance(60) ? '' : pick([...new Set(outcomes)])
  const fitting = callers.filter((_, index) => outcomes[index] === wanted)
  const people = fitting.filter(({ isService }) => !isService)
  return pick(people.length && chance(85) ? people : fitting)
}

export function inLibrary(stores, { op, of, id, body }) {
  const store = stores[of.name]
  if (op === 'create') return store.create(body)
  if (op === 'update' || op === 'delete') return store[op](id, body)
  return store.get(id).then((record) => store[op](record, body))
}

/** Each makes some writes, all or none, and gives the record that each wrote. */
const WAYS = {
  async http(world, caller, [{ op, of, id, body }]) {
    const http = world.http(caller)
    const path = `/v1/${of.name}/${id}`
    if (op === 'create') return [await bodyOf(http.post(`/v1/${of.name}`, body))]
    if (op === 'delete') return [await bodyOf(http.delete(path))]
    if (op !== 'update') return [await bodyOf(http.post(`${path}/${op}`, body))]
    if (world.random.chance(60)) return [await bodyOf(http.patch(path, body))]
    const whole = { ...world.model.revised(world.model.rows.get(id), body).record }
    for (const key of ['id', 'owner', 'version', 'author', 'state', 'stateData'])
      whole[key] = undefined
    const answer = await bodyOf(http.put(path, whole))
    world.reached.add('put')
    return [answer]
  },
  async batch(world, caller, writes) {
    const operations = writes.map(({ op, of, id, body }) => ({
      op,
      resource: of.name,
      ...(op !== 'create' && { id }),
      body,
    }))
    return (await bodyOf(world.http(caller).post('/v1/batch', { operations }))).results
  },
  library: (world, caller, writes) =>
    world.db.write(world.who(caller), async (tx) => {
      const results = []
      for (const write of writes) results.push(await inLibrary(tx, write))
      return results
    }),
}

/** A batch is for those in the team that it names. */
export function barsBatch(model, caller) {
  if (isVisitor(caller)) return 'unauthenticated'
  if (caller.team && caller.team !== SERVICE && !model.isInside(caller)) return 'not_found'
}

async function together(world, caller, first, way) {
  const writes = [first]
  // Later writes are mostly ones that could go through, and often of the same record.
  const trial = world.model.fork()
  trial.write(caller, first)
  for (let tries = way === 'http' ? 0 : 6; tries > 0; tries--) {
    const write = randomWrite(world, world.random.chance(60) ? first.of : undefined)
    if (!trial.write(caller, write).length || world.random.chance(4)) writes.push(write)
  }
  world.story.push({ way, caller, writes })
  const outcome = await outcomeOf(WAYS[way](world, caller, writes))

  const after = world.model.fork()
  const written = []
  let refusals = [(way === 'batch' && barsBatch(after, caller)) || []].flat()
  for (const [index, write] of writes.entries()) {
    if (refusals.length) break
    const id = (write.op === 'create' && outcome[index]?.id) || write.id
    refusals = after.write(caller, { ...write, id })
    written.push(after.rows.get(id)?.record)
  }
  if (refusals.length) {
    expect(refusals).toContain(outcome)
    world.reached.add(`${way} ${outcome}`).add(`write ${outcome}`)
  } else {
    expect(outcome).not.toBeTypeOf('string')
    expect(outcome.map((record) => (record ? timeless(record) : undefined))).toEqual(written)
    for (const { op } of writes) world.reached.add(`${way} ${op in ACTIONS ? 'action' : op}`)
    if (after.events.length > world.model.events.length + writes.length)
      world.reached.add('cascade')
    world.model = after
  }
  return { caller, of: first.of }
}

async function importing(world, caller, first) {
  const { model, reached } = world
  const { of } = first
  const writes = [first, randomWrite(world, of, 'create'), randomWrite(world, of, 'create')]
  world.story.push({ way: 'import', caller, writes })
  const rows = writes.map(({ body }) => body)
  const report = await outcomeOf(bodyOf(upload(world.http(caller), of.name, rows)))
  if (typeof report === 'string') {
    for (const write of writes) expect(model.fork().write(caller, write)).toContain(report)
    reached.add('import refused')
    return { caller, of }
  }

  // The report has no ids, and the caller may not be able to read what they made.
  const { kind } = model.ownerMeant(caller, of)
  const overseer = {
    isService: true,
    ...(kind === 'user'
      ? { user: caller.user }
      : { team: kind === 'team' ? caller.team : undefined }),
  }
  const { items } = await world.db.read(world.who(overseer), (tx) =>
    tx[of.name].list({ limit: 1000 }),
  )
  for (const [index, write] of writes.entries()) {
    const stored = items.find(({ serial }) => serial === write.body.serial)
    const refusals = model.write(caller, { ...write, id: stored?.id })
    const failure = report.failed.find(({ row }) => row === index + 1)
    expect(refusals.length ? refusals : [undefined]).toContain(failure?.code)
    expect(stored === undefined).toBe(failure !== undefined)
    reached.add(`import ${failure?.code ?? 'create'}`)
  }
  return { caller, of }
}

async function changeMember(world) {
  const { random, model, users, reached } = world
  const { pick, chance } = random
  const team = pick([...world.teams, SERVICE])
  const members = model.teams.get(team)
  const leavers = users.filter((each) => world.leavers.has(`${each} ${team}`))
  const admins = users.filter((each) => members.get(each)?.includes('admin'))
  const user = pick([...users, ...leavers, ...leavers, ...admins, ...admins])
  const roles = members.has(user) && chance(45) ? undefined : ROLES.filter(() => chance(35))
  const caller = { user: pick(admins.length && chance(70) ? admins : [user, ...users]) }
  // Nobody but the service may be able to give roles in its own team.
  const manager = !admins.length && chance(70) ? { isService: true } : caller
  world.story.push({ manager, team, user, roles })

  const http = manager.isService ? world.service.admin : world.http(manager)
  const path = `/v1/teams/${team === SERVICE ? 'service' : team}/members/${user}`
  const outcome = await outcomeOf(bodyOf(roles ? http.put(path, { roles }) : http.delete(path)))
  const refusals = model.setMember(manager, team, user, roles)
  expect(typeof outcome === 'string' && outcome ? [outcome] : []).toEqual(refusals)

  const change = !roles ? 'leaves' : members.has(user) ? 'changes roles' : 'joins'
  const hasLeft = world.leavers.has(`${user} ${team}`)
  if (!roles && !refusals.length) world.leavers.add(`${user} ${team}`)
  reached.add(`member ${refusals[0] ?? (change === 'joins' && hasLeft ? 'rejoins' : change)}`)
  return {
    caller: { user, team: team === SERVICE ? undefined : team },
    of: pick(world.definitions),
  }
}
