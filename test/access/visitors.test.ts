import pg from 'pg'
import { expect, test } from 'vitest'
import { Type, defineRoute } from '../../index.ts'
import { networkOf } from '../../routes/auth/visitors.ts'
import { migrationsOf } from '../support/database.ts'
import { tally, times } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'

const migrations = migrationsOf(resources)
const env = { TRUST_PROXY: '127.0.0.1', CORS_ORIGINS: 'https://app.example.org' }
const service = kept(await startService({ resources, migrations, env }))

const from = (address: string) => ({ 'x-forwarded-for': address })

test.each([
  ['192.0.2.7', '192.0.2.7'],
  ['::ffff:192.0.2.7', '192.0.2.7'],
  ['2001:DB8:0:01:a:b:c:d', '2001:db8:0:1'],
  ['2001:db8::1', '2001:db8:0:0'],
  ['2001::1:2:3:4:5', '2001:0:0:1'],
  ['fe80::1%eth0', 'fe80:0:0:0'],
  ['::', '0:0:0:0'],
])('the address %s counts as %s', (ip, network) => {
  expect(networkOf({ ip })).toBe(network)
})

test("one network's visitors share a rate limit, which binds no other and no user", async () => {
  await using limited = await startInstance(service.database.url, {
    resources,
    migrations,
    env: { ...env, RATE_LIMIT: '1' },
  })
  const visit = (address: string) => limited.anonymous.get('/v1/goods', from(address))

  expect(tally(await times(10, (n) => visit(`2001:db8::${n}`)))).toHaveProperty('429')
  expect(tally(await times(10, (n) => visit(`2001:db8:${n + 1}::`)))).toEqual({ 200: 10 })
  expect((await limited.admin.get('/v1/goods', from('2001:db8::1'))).status).toBe(200)
})

test('visitors from many addresses leave connections for signing in, and for users', async () => {
  const { database, engine } = service
  const client = new pg.Client(database.superuserUrl)
  await client.connect()
  await client.query('begin; lock records.goods')
  const visits = times(2 * engine.poolSize, (n) =>
    service.anonymous.get('/v1/goods', from(`192.0.2.${n}`)),
  )
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
  await expect
    .poll(async () => (await database.sql(waiting)).length, { timeout: 4000 })
    .toBeGreaterThanOrEqual(0.8 * engine.poolSize)
  const answer = await (await service.user()).get('/v1/wishes').finally(() => client.end())

  expect(answer.status).toBe(200)
  await visits
})

test('no cache may give one caller the answer of another', async () => {
  const headersOf = async (caller) => {
    const { headers } = await caller.get('/v1/goods')
    return [headers.get('vary'), headers.get('cache-control')]
  }
  const vary = 'Origin, Authorization, Cookie, Team'

  expect(await headersOf(service.anonymous)).toEqual([vary, 'no-cache'])
  expect(await headersOf(service.admin)).toEqual([vary, 'private'])
})

test('an open route keeps caches apart even where no resource is shared', async () => {
  const greeting = defineRoute({
    method: 'GET',
    path: '/greeting',
    operationId: 'greet',
    summary: 'Greets whoever asks',
    access: 'anyone',
    needs: [],
    response: Type.String(),
    handle: async (_tx, { userId }) => `Hello, ${userId ?? 'visitor'}`,
  })
  await using plain = await startService({ resources: [], routes: [greeting] })

  expect((await plain.anonymous.get('/greeting')).headers.get('cache-control')).toBe('no-cache')
  expect((await plain.admin.get('/greeting')).headers.get('cache-control')).toBe('private')
})

test('a browser may name a team', async () => {
  const { headers } = await service.anonymous.send('OPTIONS', '/v1/claims', undefined, {
    origin: env.CORS_ORIGINS,
    'access-control-request-method': 'GET',
  })
  expect(headers.get('access-control-allow-headers').split(', ')).toContain('Team')
})
