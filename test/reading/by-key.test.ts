import { describe, expect, test } from 'vitest'
import { times, upload } from '../support/http.ts'
import { startStock } from '../support/stock.ts'
import { newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const { service, db } = await startStock()
const problem = (code: string) => expect.objectContaining({ code })

describe('get by a unique key', () => {
  test('finds the record by any of its keys, and takes the options of a get', async () => {
    const user = await service.user()
    const part = await user.create('parts', { sku: 'a', name: 'A', barcode: '1' })
    await user.create('parts', { sku: 'b', name: 'B' })
    const bin = await user.create('bins', { code: 'x', partId: part.id })
    await db.read(user.id, async (tx) => {
      expect((await tx.parts.get({ sku: 'a' })).id).toBe(part.id)
      expect((await tx.parts.get({ barcode: '1' })).id).toBe(part.id)
      const found = await tx.parts.get({ sku: 'a' }, { fields: ['name'], include: { bins: true } })
      expect([found.name, found.sku, found.include.bins.items]).toEqual(['A', undefined, [bin]])
      await expect(tx.parts.get({ sku: 'A' })).rejects.toEqual(problem('not_found'))
    })
  })

  test('ignores case in the parts that do', async () => {
    const user = await service.user()
    const contact = await user.create('contacts', { email: 'Straße@example.com' })
    await db.read(user.id, async (tx) => {
      expect(await tx.contacts.get({ email: 'STRASSE@example.com', book: 'home' })).toEqual(contact)
      await expect(tx.contacts.get({ email: contact.email, book: 'HOME' })).rejects.toEqual(
        problem('not_found'),
      )
    })
  })

  test.each([
    [{}],
    [{ name: 'A' }],
    [{ sku: 'a', name: 'A' }],
    [{ sku: null }],
    [{ sku: 1 }],
    [{ barcode: undefined }],
    [{ sku: '\0' }],
  ])('refuses %j', async (key) => {
    const user = await service.user()
    await expect(db.read(user.id, (tx) => tx.parts.get(key))).rejects.toEqual(
      problem('invalid_request'),
    )
  })

  test('answers alike for the right secret and a wrong one', async () => {
    const user = await service.user()
    await user.create('parts', { sku: 'a', name: 'A', pin: '1234' })
    for (const pin of ['1234', '0000'])
      await expect(db.read(user.id, (tx) => tx.parts.get({ pin }))).rejects.toThrow(
        'has a write-only field',
      )
  })

  test("finds neither another's record that is assigned to the caller, nor one that they may not read", async () => {
    const team = await newTeam(service, { writer: ['staff'], reader: [] })
    const [owner, borrower] = [team.writer.alone, team.reader.alone]
    const part = await owner.create('parts', { sku: 'a', name: 'A' })
    await owner.post(`/v1/parts/${part.id}/lend`, { to: borrower.id })
    const page = await team.writer.create('pages', { slug: 'a', topic: 't' })
    const read = (work) => db.read({ user: borrower.id, team: team.id }, work)
    expect((await read((tx) => tx.parts.get(part.id))).sku).toBe('a')
    await expect(read((tx) => tx.parts.get({ sku: 'a' }))).rejects.toEqual(problem('not_found'))
    await expect(read((tx) => tx.pages.get({ slug: 'a' }))).rejects.toEqual(problem('not_found'))
    await team.writer.post(`/v1/pages/${page.id}/show`)
    expect((await read((tx) => tx.pages.get({ topic: 't', author: owner.id }))).id).toBe(page.id)
  })

  test('goes by the index, under row-level security', async () => {
    const team = await newTeam(service, { writer: ['staff'] })
    const rows = (key: string) =>
      JSON.stringify(Array.from({ length: 2000 }, (_, n) => ({ [key]: `k${n}` })))
    await upload(team.writer, 'pages', rows('slug'))
    await upload(team.writer, 'contacts', rows('email'))
    await service.database.sql('analyze')
    const { allRows } = await workOf(service.database, () =>
      db.read({ user: team.writer.id, team: team.id }, async (tx) => {
        for (let n = 1000; n < 1010; n++) {
          await tx.pages.get({ slug: `k${n}` })
          await tx.contacts.get({ book: 'home', email: `K${n}` })
        }
      }),
    )
    expect(allRows).toBeLessThan(500)
  })
})

describe('update with a function', () => {
  const take = ({ stock }) => ({ stock: stock - 1 })

  test('loses no change among thirty at once, and stops at the minimum', async () => {
    const user = await service.user()
    const { id } = await user.create('parts', { sku: 'a', name: 'A', stock: 20 })
    const outcomes = await times(30, () =>
      db
        .write(user.id, (tx) => tx.parts.update(id, take))
        .then(
          ({ stock }) => stock,
          ({ code }) => code,
        ),
    )
    expect(new Set(outcomes)).toEqual(new Set([...Array(20).keys(), 'invalid_request']))
    expect((await user.get(`/v1/parts/${id}`)).body).toMatchObject({ stock: 0, version: 21 })
  })

  test('sees each earlier change of a long transaction, as a get by key does', async () => {
    const user = await service.user()
    const { id } = await user.create('parts', { sku: 'a', name: 'A', stock: 100 })
    await db.write(user.id, async (tx) => {
      await times(60, () => tx.parts.update(id, take))
      expect((await tx.parts.get({ sku: 'a' })).stock).toBe(40)
    })
  })

  test('runs the hooks of an update', async () => {
    const user = await service.user()
    const part = await user.create('parts', { sku: 'a', name: 'A' })
    const { id } = await user.create('bins', { code: 'x', partId: part.id })
    await db.write(user.id, (tx) => tx.bins.update(id, ({ size }) => ({ size: size + 6 })))
    expect((await user.all('/v1/notes')).map(({ text }) => text)).toContain('x 1 to 7')
  })

  test('is not called for a stale version or a state that allows no edit', async () => {
    const user = await service.user()
    const part = await user.create('parts', { sku: 'a', name: 'A' })
    await user.post(`/v1/parts/${part.id}/seal`)
    const update = (target) =>
      db.write(user.id, (tx) => tx.parts.update(target, () => expect.unreachable()))
    await expect(update(part)).rejects.toEqual(problem('version_mismatch'))
    await expect(update(part.id)).rejects.toEqual(problem('not_editable'))
  })

  test('refuses a promise, which would pass for an empty patch', async () => {
    const user = await service.user()
    const { id } = await user.create('parts', { sku: 'a', name: 'A' })
    await expect(
      db.write(user.id, (tx) => tx.parts.update(id, async () => ({ stock: 1 }))),
    ).rejects.toThrow('not a promise')
  })
})
