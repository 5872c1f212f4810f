import { expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { Type, can, defineRoute, recordOf, ref } from '../../index.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { customers, resources } from '../support/shop.ts'

const enrol = (status: 201 | 202) =>
  defineRoute({
    method: 'POST',
    path: `/v1/enrol${status}`,
    operationId: `enrol${status}`,
    summary: 'Enrol',
    needs: [can(customers, 'create')],
    body: { email: Type.String() },
    status,
    response: recordOf(customers),
    handle: (tx, { body }) => tx.customers.create(body),
  })

const leave = defineRoute({
  method: 'DELETE',
  path: '/v1/members/{id}',
  operationId: 'leave',
  summary: 'Leave',
  needs: [can(customers, 'read', 'delete')],
  params: { id: ref(customers) },
  status: 204,
  handle: async (tx, { params }) => {
    const customer = await tx.customers.get(params.id)
    await tx.customers.delete(customer)
    return customer as never // As JavaScript may.
  },
})

const ping = {
  method: 'GET',
  path: '/v1/ping',
  operationId: 'ping',
  summary: 'Ping',
  needs: [],
  status: 204,
  handle: async () => {},
} as const

const service = kept(
  await startService({
    resources,
    routes: [enrol(201), enrol(202), leave, defineRoute(ping)],
    context: { mailer: { sent: [] } },
  }),
)
const user = await service.user()

test.each([201, 202])('a route answers %i, and so does its repeat', async (status) => {
  const send = () =>
    user.post(
      `/v1/enrol${status}`,
      { email: `${status}@example.org` },
      { 'idempotency-key': `${status}` },
    )
  const [first, repeat] = [await send(), await send()]

  expect(first).toMatchObject({ status, body: { email: `${status}@example.org` } })
  expect(repeat).toMatchObject({ status, text: first.text })
  expect(repeat.headers.get('idempotent-replayed')).toBe('true')
})

test('a 204 has no body, and none is kept for its repeat', async () => {
  const { id } = await user.create('customers', { email: 'leaver@example.org' })
  const send = () => user.delete(`/v1/members/${id}`, { 'idempotency-key': 'leave' })

  for (const answer of [await send(), await send(), await user.get('/v1/ping')]) {
    expect(answer).toMatchObject({ status: 204, text: '' })
    expect(answer.headers.get('content-type')).toBeNull()
  }
  expectProblem(await user.delete(`/v1/members/${id}`), 404, 'not_found')
  expect(
    await service.database.sql(`select result from typestate.idempotency_keys where key = 'leave'`),
  ).toEqual([{ result: 'null' }])
})

test('the client resolves to the body, or for a 204 to nothing', async () => {
  const client = createClient({ baseUrl: service.address, token: user.token })
  const body = { email: 'client@example.org' }
  const made = await client.request('POST', '/v1/enrol201', { body })

  expect(made).toMatchObject(body)
  expect(await client.request('DELETE', `/v1/members/${made.id}`)).toBeUndefined()
})

test('OpenAPI has that status as the only success', async () => {
  const { paths, components } = (await user.get('/openapi.json')).body
  const successes = ({ responses }) =>
    Object.keys(responses)
      .filter((status) => status.startsWith('2'))
      .map((status) => [status, 'content' in responses[status]])

  expect(successes(paths['/v1/enrol201'].post)).toEqual([['201', true]])
  expect(successes(paths['/v1/enrol202'].post)).toEqual([['202', true]])
  expect(successes(paths['/v1/members/{id}'].delete)).toEqual([['204', false]])
  expect(components.schemas).not.toHaveProperty('LeaveResult')
})

test.each([
  [{ method: 'POST', status: 404 }, 'the `status` of a POST is one of 200, 201, 202, 204.'],
  [{ method: 'POST', status: '204' }, 'the `status` of a POST is one of'],
  [{ status: 201, response: Type.Null() }, 'the `status` of a GET is one of 200, 204.'],
  [{ response: Type.Null() }, 'a 204 has no body'],
  [{ status: undefined }, 'needs a `response`, or `status: 204`'],
])('%j is refused at definition', (change, message) => {
  expect(() => defineRoute({ ...ping, ...change } as never)).toThrow(message)
})
