import { randomUUID } from 'node:crypto'
import pg from 'pg'
import { expect, test } from 'vitest'
import { createDatabase, query, roles } from '../support/database.ts'
import {
  type Answer,
  type User,
  api,
  expectProblem,
  newUser,
  tally,
  times,
} from '../support/http.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'
import { report, startProcess } from './support.ts'

const USERS = 100
const ROUNDS = 2
const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g

const direct = (url: string) => ({ url, [Symbol.asyncDispose]: async () => {} })

/** Every user at once: lone statements, longer transactions, failures, and tries at another's row. */
async function mix(users: User[]) {
  const answers: (Answer & { user: User; expected: number })[] = []
  const latest = users.map(() => randomUUID())
  await times(users.length, async (index) => {
    const user = users[index]
    const send = async (expected: number, request: Promise<Answer>) => {
      const answer = await request
      answers.push({ ...answer, user, expected })
      return answer.status === expected && answer.body
    }
    // The user's id is in whatever they write, so any text shows whose it is.
    const create = { op: 'create', resource: 'tasks', body: { name: user.id } }
    const theirs = () => `/v1/tasks/${latest[(index + 1) % users.length]}`
    for (let round = 0; round < ROUNDS; round++) {
      const task = await send(201, user.post('/v1/tasks', create.body))
      await send(200, user.get('/v1/tasks?count=true'))
      await send(404, user.get(theirs()))
      await send(404, user.patch(theirs(), { name: user.id }))
      const missing = { op: 'delete', resource: 'tasks', id: randomUUID() }
      await send(404, user.post('/v1/batch', { operations: [create, missing] }))
      await send(200, user.get('/v1/dashboard'))
      await send(200, user.get('/v1/me'))
      if (!task) continue
      latest[index] = task.id
      await send(
        200,
        user.post(`/v1/tasks/${task.id}/start`, {}, { 'idempotency-key': `${round}` }),
      )
      await send(200, user.get(`/v1/tasks/${task.id}`))
    }
  })
  const ids = new Set(users.map(({ id }) => id))
  const leaks = answers.filter(({ text, user }) =>
    text.match(UUID)?.some((id) => ids.has(id) && id !== user.id),
  )
  return {
    answers,
    leaks,
    surprises: answers.filter(({ status, expected }) => status !== expected),
  }
}

async function newUsers(address: string) {
  const users = []
  while (users.length < USERS) users.push(await newUser(address))
  return users
}

const MIXED_UP = 'select from records.tasks where name <> owner::text'

test.each(
  roles.flatMap((role) => [
    { role, route: 'directly', connect: direct, env: { DATABASE_POOL_SIZE: '2' } },
    {
      role,
      route: 'through PgBouncer',
      connect: startPgBouncer,
      env: { DATABASE_PREPARE: 'false' },
    },
  ]),
)('no row reaches the wrong user over a pool of 2, $route, as a $role', async (way) => {
  await using database = await createDatabase({ role: way.role })
  await using route = await way.connect(database.url)
  await using service = await startProcess(route.url, way.env)
  const { answers, leaks, surprises } = await mix(await newUsers(service.address))

  report(`${USERS} users over a pool of 2, ${way.route}, as a ${way.role}`, {
    requests: answers.length,
    statuses: tally(answers),
    "answers with another user's data": leaks.length,
  })
  expect(leaks).toEqual([])
  expect(surprises).toEqual([])
  expect(await database.sql(MIXED_UP)).toEqual([])
  expect(await database.sql('select from records.tasks')).toHaveLength(USERS * ROUNDS)
})

test('prepared statements on a pooler without them fail with the remedy, and mix no rows', async () => {
  await using database = await createDatabase()
  await using pooler = await startPgBouncer(database.url)
  await using setUp = await startProcess(database.url)
  const known = await newUsers(setUp.address)
  await using service = await startProcess(pooler.url, { ADMIN_TOKEN: '' })
  const { answers, leaks, surprises } = await mix(
    known.map((user) => ({ ...user, ...api(service.address, user.token) })),
  )

  report('The same through PgBouncer, with DATABASE_PREPARE wrongly left true', {
    requests: answers.length,
    statuses: tally(answers),
    "answers with another user's data": leaks.length,
  })
  expect(leaks).toEqual([])
  expect(await database.sql(MIXED_UP)).toEqual([])
  expect(surprises).not.toEqual([])
  for (const answer of surprises) {
    expectProblem(answer, 503, 'unavailable', {
      detail: expect.stringContaining('DATABASE_PREPARE=false'),
    })
  }
})

test('through PgBouncer the statement limit holds, and nothing is left on a connection', async () => {
  await using database = await createDatabase()
  await using pooler = await startPgBouncer(database.url)
  await using service = await startProcess(pooler.url, { DATABASE_PREPARE: 'false' })
  const user = await newUser(service.address)
  const blocker = new pg.Client(database.superuserUrl)
  await blocker.connect()
  await blocker.query('begin; lock records.tasks')
  const answers = await Promise.all([
    user.get('/v1/tasks'),
    user.post('/v1/tasks', { name: 'a' }, { 'idempotency-key': 'a longer transaction' }),
  ]).finally(() => blocker.end())

  for (const answer of answers)
    expectProblem(answer, 503, 'unavailable', { detail: expect.stringContaining('limit of 10 s') })
  await user.create('tasks', { name: 'a' })
  await user.all('/v1/tasks')
  const left = `select current_user::text as role, typestate.user_id(),
    current_setting('statement_timeout') as timeout, current_setting('transaction_read_only') as "readOnly"`
  for (let connection = 0; connection < 2; connection++) {
    expect(await query(pooler.url, left)).toEqual([
      { role: database.name, user_id: null, timeout: '0', readOnly: 'off' },
    ])
  }
})
