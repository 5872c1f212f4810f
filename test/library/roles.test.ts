import { describe, expect, inject, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { createDatabase, query } from '../support/database.ts'
import { codeBlocks } from '../support/markdown.ts'

const server = inject('serverUrl')
const [{ server_version_num: version }] = await query(server, 'show server_version_num')

/** A role with these clauses, and its URL for the database of `url`. */
async function createRole(url: string, clauses: string) {
  const name = `role_${crypto.randomUUID().slice(0, 8)}`
  await query(server, `create role ${name} login password '${name}' ${clauses}`)
  return { name, url: Object.assign(new URL(url), { username: name, password: name }).href }
}

/** A database, and logins that are members of its owner. */
async function sharedDatabase() {
  const database = await createDatabase()
  const names = []
  return {
    ...database,
    async member(clauses = '', grant = '') {
      const role = await createRole(database.url, clauses)
      names.push(role.name)
      await query(server, `grant ${database.name} to ${role.name} ${grant}`)
      return role
    },
    async [Symbol.asyncDispose]() {
      await database[Symbol.asyncDispose]()
      await query(server, `drop role ${names.join()}`)
    },
  }
}

/** Starts, migrates, and writes a task for a new user, who must see no other. */
async function expectToServe(url: string) {
  await using db = await openDatabase({ url, resources })
  const user = await db.ensureUser(crypto.randomUUID())
  const task = await db.write(user, (tx) => tx.tasks.create({ name: 'a' }))

  expect((await db.read(user, (tx) => tx.tasks.list())).items).toEqual([task])
}

const sentence = (text: string) => ({ name: 'SetupError', message: expect.stringContaining(text) })

test("a host's administrator, who is no superuser, can create the database as documented", async () => {
  const admin = await createRole(server, 'createrole createdb')
  const name = `${admin.name}_records`
  const { code } = codeBlocks('docs/operations.md').find(({ code }) => code.includes('create role'))
  const statements = code.match(/^[a-z].*;$/gm)
  try {
    for (const text of statements)
      await query(admin.url, text.replaceAll('records', name).replace(":'password'", `'${name}'`))

    const parts = { username: name, password: name, pathname: name }
    await expectToServe(Object.assign(new URL(server), parts).href)
  } finally {
    await query(server, `drop database if exists ${name} with (force)`)
    await query(server, `drop role if exists ${name}, ${admin.name}`)
  }
})

describe("a member of the database's owner", () => {
  test('serves, though it does not inherit, and leaves the tables to the owner', async () => {
    await using database = await sharedDatabase()

    await expectToServe((await database.member('noinherit')).url)
    await expectToServe((await database.member()).url)
    await expectToServe(database.url)
  })

  test.runIf(version >= 160000)('is told the grant that it needs to SET ROLE', async () => {
    await using database = await sharedDatabase()
    const { name, url } = await database.member('', 'with set false')
    const grant = `GRANT ${database.name} TO ${name} WITH SET TRUE`

    await expect(expectToServe(url)).rejects.toMatchObject(sentence(grant))
    await database.sql(grant)
    await expectToServe(url)
  })

  test('is told how to take over the tables that another member made', async () => {
    await using database = await sharedDatabase()
    const [first, second] = [await database.member(), await database.member()]
    const reassign = `REASSIGN OWNED BY ${first.name} TO ${database.name}`
    await expectToServe(first.url)

    await expect(expectToServe(second.url)).rejects.toMatchObject(sentence(reassign))
    await database.sql(reassign)
    await expectToServe(second.url)
    await expectToServe(first.url)
  })
})

test('a database that takes no writes cannot be migrated, and the sentence says why', async () => {
  await using database = await createDatabase()
  await database.sql(`alter role ${database.name} set default_transaction_read_only = on`)

  await expect(expectToServe(database.url)).rejects.toMatchObject(
    sentence('default_transaction_read_only'),
  )
})
