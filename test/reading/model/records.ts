// Fills the service and the model with the same random records.
import { expect } from 'vitest'
import { ACTIONS } from '../../access/model/definitions.ts'
import { SERVICE } from '../../access/model/plain.ts'
import { inLibrary, randomWrite } from '../../access/model/steps.ts'
import { randomValues } from './definitions.ts'

const RECORDS = 36

export async function fill(world) {
  const { random, model, users } = world
  const { pick, chance } = random
  for (const of of world.definitions) {
    for (let count = 0; count < RECORDS; count++) await create(world, of)
    // These can close a circle, even of one record.
    if (of.links[0]?.to === of) {
      for (const { record } of model.all(of).filter(() => chance(15))) {
        const write = { op: 'update', of, id: record.id, body: { rank: record.rank + 1 } }
        const caller = writerFor(world, write)
        if (!caller) continue
        Object.assign(write.body, randomLinks(world, caller, of))
        await make(world, write, caller)
      }
    }
  }
  // Last, since children are mostly made by those who may still edit the parent.
  for (const { of, record } of [...model.rows.values()].filter((row) => row.of.hasStates)) {
    for (const op of pick([[], ['ask'], ['ask'], ['finish'], ['ask', 'decide']])) {
      const data = randomValues(random, ACTIONS[op].to)
      const body = op === 'ask' ? { ...data, reviewer: pick(users) } : data
      await make(world, { op, of, id: record.id, body })
    }
  }
}

async function create(world, of) {
  const { random, model } = world
  const write = randomWrite(world, of, 'create')
  if (write.of !== of) return
  const { body } = write
  // One parent has more children than a page holds.
  if (body.parentId && random.chance(60))
    body.parentId = model.all(of.references[0].to)[0].record.id
  const caller = writerFor(world, write)
  if (!caller) return
  body.code = `Code-${body.serial}`
  Object.assign(body, randomValues(random), randomLinks(world, caller, of))
  await make(world, write, caller)
}

function randomLinks({ random, model }, caller, of) {
  const owners = [model.ownerMeant(caller, of).id, SERVICE]
  const links = of.links.flatMap(({ field, to }) => {
    const rows = model.readable(caller, to).filter(({ record }) => owners.includes(record.owner))
    return rows.length && random.chance(70) ? [[field, random.pick(rows).record.id]] : []
  })
  return Object.fromEntries(links)
}

/** Someone who may, and mostly for the first user or team, whose lists so grow long. */
function writerFor({ random, model, callers, users, teams }, write) {
  const isFirst = ({ user, team }) => (team ? team === teams[0] : user === users[0])
  const odds = (caller) =>
    random.below(100) + (isFirst(caller) ? 25 : 0) - (caller.isService ? 40 : 0)
  const queue = callers.map((caller) => [odds(caller), caller]).sort(([a], [b]) => b - a)
  // A refused write costs the model a look at every record, so it is asked no more than it must be.
  return queue.find(([, caller]) => !model.fork().write(caller, write).length)?.[1]
}

async function make(world, write, caller = writerFor(world, write)) {
  if (!caller) return
  const { db, model } = world
  const record = await db.write(world.who(caller), (tx) => inLibrary(tx, write))
  expect(model.write(caller, { ...write, id: record.id })).toEqual([])
  const row = model.rows.get(record.id)
  expect(record).toMatchObject({ ...row.record, modified: record.modified })
  // Only the service knows the times.
  model.rows.set(record.id, { ...row, record })
}
