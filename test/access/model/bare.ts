// Statements with none of the stores' conditions in them, so that only PostgreSQL's policies decide.
import { expect } from 'vitest'
import { standingIn } from '../../../db/accounts/who.ts'
import { storeFor } from '../../../db/store/methods.ts'
import { ROLES } from './definitions.ts'
import { SERVICE, isVisitor } from './plain.ts'
import { WORDS, inLibrary, randomWrite, step } from './steps.ts'
import { each, explaining, outcomeOf } from './world.ts'

const ROUNDS = 2
const STEPS = 35

/** Lets the records and the teams change for a while, and then goes round the stores. */
export function expectPoliciesToSuffice(world) {
  return explaining(world, async () => {
    for (let round = 0; round < ROUNDS; round++) {
      for (let count = 0; count < STEPS; count++) await step(world)
      const sessions = await sessionsOf(world)
      await inConvoys(world, sessions)
      for (const of of world.definitions) {
        for (let count = 0; count < 4; count++) {
          await writeBare(world, of, sessions)
          await useForgedTitles(
            world,
            of,
            world.random.pick(sessions.filter(({ isForged }) => isForged)),
          )
        }
      }
      await tamper(world, world.random.pick(sessions.filter(({ caller }) => !caller.isService)))
    }
  })
}

/** What some run must have come upon. */
export const BARE_OUTCOMES = [
  ...each(['select', 'events', 'update', 'blind update'], ['found', 'empty']),
  ...each(['insert'], ['found', 'refused']),
  ...each(['forged'], ['allowed', 'refused']),
  'hand over refused',
  'delete some',
  'mixed convoy',
]

/** Each caller as they are, with every title there is, and with none. And each user with no standing. */
async function sessionsOf({ service, callers, users, who }) {
  const titles = ['team', 'service'].flatMap((owner) =>
    ['anyone', 'members', ...ROLES, ...users].map((title) => `${owner}.${title}`),
  )
  const sessions = users.map((user) => ({ caller: { user }, standing: user, isPlain: true }))
  for (const caller of callers) {
    const standing = await standingIn(service.engine, 'read', who(caller))
    sessions.push(
      { caller, standing },
      { caller, standing: { ...standing, titles: [...titles, 'service'] }, isForged: true },
      { caller, standing: { ...standing, titles: [] } },
    )
  }
  return sessions
}

const bare = (text: string, ...values: unknown[]) => ({
  verb: text.split(' ')[0],
  compile: () => ({ text, values }),
})

const sorted = (values) => values.map(String).sort()
const serialsOf = (rows) => sorted(rows.map(({ record }) => record.serial))
const about = (what, { caller, isPlain, isForged }) =>
  `${what} by ${JSON.stringify({ ...caller, isPlain, isForged })}`

/** A user with no standing has only users' records in reach. */
const within = ({ isPlain }, { kind }) => !isPlain || kind === 'user'

/** Statements that are sent together share a connection and a transaction. */
async function inConvoys(world, sessions) {
  const { model, random, reached } = world
  const { engine } = world.service
  const rides = sessions.flatMap((session) => {
    const { caller, standing } = session
    const readable = (of) => model.readable(caller, of).filter((row) => within(session, row))
    const selects = world.definitions.map((of) => ({
      path: 'select',
      rows: `select serial as found from records.${of.name}`,
      expected: serialsOf(readable(of)),
    }))
    const of = random.pick(world.definitions)
    const update = {
      path: 'update',
      rows: `update records.${of.name} set rank = rank returning serial as found`,
      expected: serialsOf(readable(of).filter((row) => model.mayWrite(caller, row, 'update'))),
    }
    // A user's own events are theirs whichever team they name.
    const events = model.events
      .filter(
        ({ row }) => within(session, row) && (row.kind === 'user' || model.reaches(caller, row)),
      )
      .filter((event) => model.mayReadEvent(caller, event))
    const history = {
      path: 'events',
      rows: `select concat_ws(' ', type, record::json -> 'serial', record::json -> 'version') as found from typestate.events`,
      expected: sorted(
        events.map(({ type, row }) => `${type} ${row.record.serial} ${row.record.version}`),
      ),
    }
    return [...selects, update, history].map((ride) => ({
      ...ride,
      session,
      runner: ride.path === 'update' ? engine.writer(standing) : engine.reader(standing),
      place: random.below(1e9),
    }))
  })
  rides.sort((a, b) => a.place - b.place)

  const actors = new Map()
  while (rides.length) {
    const take = async ({ path, rows, expected, session, runner }) => {
      const text = `with rows as (${rows}) select pg_backend_pid() || ' ' || now(), coalesce(json_agg(found), '[]') from rows`
      const [[transaction, found]] = await runner.run(bare(text))
      expect(sorted(JSON.parse(found)), about(rows, session)).toEqual(expected)
      reached.add(`${path} ${expected.length ? 'found' : 'empty'}`)
      actors.set(transaction, (actors.get(transaction) ?? new Set()).add(kindOf(session)))
      if (actors.get(transaction).size === 4) reached.add('mixed convoy')
    }
    await Promise.all(rides.splice(0, 16).map(take))
  }
}

function kindOf({ caller, isPlain }) {
  if (caller.isService) return 'service'
  return isVisitor(caller) ? 'visitor' : isPlain ? 'plain' : 'user'
}

/** Runs a statement, sees what `look` gives past the policies, and undoes it all. */
async function tryOut({ service }, { standing }, statement, look = 'select') {
  const transaction = service.engine.begin('write', standing)
  const { session } = transaction
  try {
    // A foreign key would refuse the delete of a parent, and hide what the policy said.
    await session.run(bare('set constraints all deferred'))
    await session.run(statement)
    await session.run(bare('set local role none'))
    return sorted(await session.run(bare(look)))
  } catch (error) {
    if (/row-level security|permission denied/.test(`${error.message} ${error.cause?.message}`))
      return 'refused'
    throw error
  } finally {
    await transaction.rollback()
  }
}

/** With no column read, the policy for reading has no say, and that for the write stands alone. */
async function writeBare(world, of, sessions) {
  const { model, random, reached } = world
  const table = `records.${of.name}`
  const rows = model.all(of)
  const mayDo = (session, operation) => (row) =>
    within(session, row) &&
    model.reaches(session.caller, row) &&
    model.mayWrite(session.caller, row, operation)
  /** As often as not, someone whom the rules let do something. */
  const someone = (operation, among) => {
    const able = sessions.filter(
      (each) => !each.caller.isService && among.some(mayDo(each, operation)),
    )
    return random.pick(able.length && random.chance(50) ? able : sessions)
  }
  const expectOf = async (path, session, statement, look, expected) => {
    const message = about(JSON.stringify(statement.compile()), session)
    expect(await tryOut(world, session, statement, look), message).toEqual(expected)
    reached.add(
      `${path} ${expected === 'refused' ? expected : expected.length ? 'found' : 'empty'}`,
    )
  }

  const editor = someone('update', rows)
  const editable = rows.filter(mayDo(editor, 'update'))
  const edited = `select serial from ${table} where rank = -1`
  await expectOf(
    'blind update',
    editor,
    bare(`update ${table} set rank = -1`),
    edited,
    serialsOf(editable),
  )

  const owners = [...world.users, ...world.teams, SERVICE]
  const receiver = random.pick(
    owners.filter((id) => !editable.some(({ record }) => record.owner === id)),
  )
  const handOver = bare(`update ${table} set rank = -1, owner = $1`, receiver)
  await expectOf('hand over', editor, handOver, edited, editable.length ? 'refused' : [])

  const deleter = someone('delete', rows)
  const left = rows.filter((row) => !mayDo(deleter, 'delete')(row))
  await expectOf(
    'delete',
    deleter,
    bare(`delete from ${table}`),
    `select serial from ${table}`,
    serialsOf(left),
  )
  if (left.length < rows.length) reached.add('delete some')

  // A copy of a record has parents that its owner may refer to.
  if (!rows.length) return
  const original = random.pick(rows)
  const copy = { ...original, record: { ...original.record, serial: 0 } }
  const { version: _version, id: _id, ...fields } = copy.record
  const columns = Object.keys(fields).map((name) => `"${name}"`)
  const insert = bare(
    `insert into ${table} (id, ${columns}) select gen_random_uuid(), ${columns} from json_populate_record(null::${table}, $1)`,
    JSON.stringify(fields),
  )
  const maker = someone('create', [copy])
  const made = mayDo(maker, 'create')(copy) ? ['0'] : 'refused'
  await expectOf('insert', maker, insert, `select serial from ${table} where serial = 0`, made)
}

/** With every title, a store's own conditions let everything by. */
async function useForgedTitles(world, of, session) {
  const { model, random, reached } = world
  const { engine } = world.service
  const { caller, standing } = session
  if (!model.ownerMeant(caller, of) || model.turnsAway(caller, of) === 'unauthenticated') return
  const store = storeFor(engine.reader(standing), engine.tables.get(of.name))
  const word = random.pick(WORDS)
  for (const q of [undefined, word]) {
    const rows = model.listed(caller, of).filter(({ record }) => record.title.includes(q ?? ''))
    const { items } = await store.list({ limit: 1000, q })
    expect(sorted(items.map(({ serial }) => serial)), about(`list of ${of.name}`, session)).toEqual(
      serialsOf(rows),
    )
    expect(await store.count({ q }), about(`count of ${of.name}`, session)).toBe(rows.length)
  }

  for (let count = 0; count < 4 && !isVisitor(caller); count++) {
    const write = randomWrite(world, of)
    const refusals = model.fork().write(caller, write)
    world.story.push({ way: 'forged', caller, write })
    const transaction = engine.begin('write', standing)
    const stores = {
      [write.of.name]: storeFor(transaction.session, engine.tables.get(write.of.name)),
    }
    const outcome = await outcomeOf((async () => inLibrary(stores, write))()).finally(() =>
      transaction.rollback(),
    )
    expect(typeof outcome === 'string', `${outcome} ${refusals}`).toBe(refusals.length > 0)
    reached.add(`forged ${refusals.length ? 'refused' : 'allowed'}`)
  }
}

/** The log is only ever added to, and only by those inside. */
async function tamper(world, session) {
  const { user, team } = session.caller
  const others = [...world.users, ...world.teams].filter(
    (id) => id !== user && (id !== team || !world.model.isInside(session.caller)),
  )
  const forged = others.map((owner) =>
    bare(
      `insert into typestate.events (id, owner, actor, "recordId", type, record) values (0, $1, $1, $1, 'ants.created', '{}')`,
      owner,
    ),
  )
  for (const statement of [
    ...forged,
    bare(`update typestate.events set record = ''`),
    bare('delete from typestate.events'),
  ])
    expect(
      await tryOut(world, session, statement),
      about(JSON.stringify(statement.compile()), session),
    ).toBe('refused')
}
