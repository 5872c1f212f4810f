import { describe, expect, test } from 'vitest'
import { Type, defineResource, defineRoles, openDatabase } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const { staff } = defineRoles('staff')
const contacts = defineResource({
  name: 'contacts',
  singular: 'Contact',
  ownedBy: ['user', 'team'],
  fields: {
    email: Type.Optional(Type.String()),
    group: Type.String({ default: '' }),
    nick: Type.Optional(Type.String()),
  },
  unique: [{ ignoreCase: 'email' }, ['group', { ignoreCase: 'nick' }]],
  access: { read: staff, create: staff, update: staff },
})
const resources = [contacts]

// This locale knows the case of no letter past ASCII.
const service = kept(await startService({ resources, clauses: "template template0 locale 'C'" }))
const taken = { errors: [{ pointer: '/email', detail: '`email` must be unique (ignoring case).' }] }

describe('a key that ignores case', () => {
  test.each(
    [
      ['post@example.org', 'POST@Example.org'],
      ['école', 'ÉCOLE'],
      ['straße', 'STRASSE'],
      ['οδός', 'ΟΔΌΣ'],
      ['ǆ', 'ǅ'],
      ['𐐨', '𐐀'],
      ['kelvin', '\u212aelvin'],
      ['é'.repeat(20_000), 'É'.repeat(20_000)],
    ].map(([first, second]) => [first.slice(0, 20), first, second]),
  )('takes %s once, and keeps its spelling', async (_label, first, second) => {
    const user = await service.user()
    await user.create('contacts', { email: first })
    expectProblem(await user.post('/v1/contacts', { email: second }), 409, 'already_exists', taken)
    expect((await user.all('/v1/contacts')).map(({ email }) => email)).toEqual([first])
  })

  test('says so too when an upsert on another key clashes with it', async () => {
    const user = await service.user()
    await user.create('contacts', { email: 'post' })
    const answer = await user.post('/v1/contacts/upsert?on=group,nick', {
      nick: 'a',
      email: 'POST',
    })
    expectProblem(answer, 409, 'already_exists', taken)
  })

  test('tells accents, owners, missing values and its other parts apart', async () => {
    const [user, other] = [await service.user(), await service.user()]
    const bodies = [
      { email: 'école' },
      { email: 'ecole' },
      {},
      {},
      { group: 'a', nick: 'x' },
      { group: 'A', nick: 'x' },
    ]
    for (const body of bodies) await user.create('contacts', body)
    await other.create('contacts', { email: 'école' })
    const { body } = await user.post('/v1/contacts', { group: 'a', nick: 'X' })
    expect(body.detail).toContain('already has this group and nick (ignoring case).')
    expect(body.errors.map(({ pointer }) => pointer)).toEqual(['/group', '/nick'])
  })

  test('lets a record change its own case, but not take another’s key, and filters exactly', async () => {
    const user = await service.user()
    const [one, two] = [
      await user.create('contacts', { email: 'one' }),
      await user.create('contacts', { email: 'two' }),
    ]
    expect((await user.patch(`/v1/contacts/${one.id}`, { email: 'ONE' })).body.email).toBe('ONE')
    expectProblem(
      await user.patch(`/v1/contacts/${two.id}`, { email: 'One' }),
      409,
      'already_exists',
      taken,
    )
    expect(await user.all('/v1/contacts?email=one')).toEqual([])
    expect(await user.all('/v1/contacts?email=ONE')).toMatchObject([{ id: one.id }])
    expect(await user.all('/v1/contacts?email.in=one,two')).toMatchObject([{ id: two.id }])
  })

  test('undoes a batch, and has an import skip', async () => {
    const user = await service.user()
    const operations = ['é', 'É'].map((email) => ({
      op: 'create',
      resource: 'contacts',
      body: { email },
    }))
    expectProblem(await user.post('/v1/batch', { operations }), 409, 'already_exists', {
      operation: 1,
    })
    await user.create('contacts', { email: 'ü' })
    const { body } = await user.post(
      '/v1/contacts/import',
      ['é', 'É', 'Ü'].map((email) => ({ email })),
    )
    expect(body).toMatchObject({ created: 1, skipped: 2 })
  })

  test('refuses at once in a transaction that has drafted the record', async () => {
    const user = await service.user()
    await using db = await openDatabase({
      url: service.database.url,
      resources,
      migrations: migrationsOf(resources),
    })
    await user.create('contacts', { email: 'é' })
    const { id } = await user.create('contacts', { email: 'other' })
    let isPast = false
    const writing = db.write(user.id, async (tx) => {
      for (let n = 0; n < 40; n++) await tx.contacts.update(id, {})
      await tx.contacts.update(id, { email: 'É' })
      isPast = true
    })
    await expect(writing).rejects.toMatchObject({ code: 'already_exists' })
    expect(isPast).toBe(false)
  })

  test("finds a user's or a team's record by its index", async () => {
    const [user, team] = [await service.user(), await newTeam(service, { staff: ['staff'] })]
    await service.database.sql('alter table records.contacts set (autovacuum_enabled = off)')
    await service.database.sql(
      `insert into records.contacts (id, owner, email)
        select gen_random_uuid(), owner, 'É' || n from unnest($1::uuid[]) owner, generate_series(1, 5000) n`,
      [[user.id, team.id]],
    )
    await service.database.sql('analyze')
    // The plan of a statement that is run often, in which no value is a constant.
    const [{ name }] = await service.database.sql('select current_database() as name')
    await service.database.sql(`alter database ${name} set plan_cache_mode = force_generic_plan`)
    for (const caller of [user, team.staff]) {
      const { pages } = await workOf(service.database, async () => {
        expect(await caller.all('/v1/contacts?email=É77')).toHaveLength(1)
        expect((await caller.post('/v1/contacts/upsert?on=email', { email: 'é77' })).status).toBe(
          200,
        )
      })
      expect(pages).toBeLessThan(60)
    }
  })
})
