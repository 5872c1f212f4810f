// With no `url`, the library uses the embedded server.
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import Fastify from 'fastify'
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { postmasterPid } from '../../db/embedded/postmaster.ts'
import { runningEmbedded, startEmbedded } from '../../db/embedded/server.ts'
import { records } from '../../fastify.ts'
import { Type, defineResource, openDatabase } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { ROOT, launch } from '../support/process.ts'

const notes = defineResource({ name: 'notes', singular: 'Note', fields: { text: Type.String() } })
const resources = [notes] as const
const migrations = migrationsOf(resources)
const patiently = { timeout: 20_000, interval: 20 }

const cwd = fs.mkdtempSync(join(tmpdir(), 'no-url-'))
const dataDir = join(cwd, '.data')
const unmade = join(cwd, 'unmade')
const serverPid = () => postmasterPid(join(dataDir, 'postgres'))
const open = (options: object = { dataDir }) => openDatabase({ resources, migrations, ...options })
const textsIn = async (db) =>
  db.read(await db.findUser('writer'), async (tx) =>
    (await tx.notes.list()).items.map(({ text }) => text),
  )

const ENVIRONMENT = ['DATABASE_URL', 'NODE_ENV', 'PGHOST', 'PGPORT', 'PGDATABASE', 'PGUSER']
const warnings = () => vi.mocked(process.emitWarning).mock.calls.map(([message]) => message)
const before = process.cwd()

beforeAll(async () => {
  process.chdir(cwd)
  await using db = await open()
  await db.write(await db.ensureUser('writer'), (tx) => tx.notes.create({ text: 'kept' }))
})
beforeEach(() => {
  for (const name of ENVIRONMENT) vi.stubEnv(name, undefined)
  vi.spyOn(process, 'emitWarning').mockReturnValue()
})
afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})
afterAll(() => {
  process.chdir(before)
  fs.rmSync(cwd, { recursive: true, force: true, maxRetries: 5 })
})

describe('the server', () => {
  test("serves the plugin from the command's default directory, and stops with the app", async () => {
    const app = Fastify()
    await app.register(records({ resources, migrations, authenticate: () => ({ user: 'writer' }) }))
    expect((await app.inject('/v1/notes')).json().items).toMatchObject([{ text: 'kept' }])
    await app.close()
    expect(serverPid()).toBeUndefined()
    expect(warnings()).toEqual([])
  })

  test.each([0, 1])('lasts until both of two opens are closed, number %i first', async (first) => {
    const link = join(cwd, `link-${first}`)
    fs.symlinkSync(dataDir, link)
    const both = await Promise.all([open(), open({ dataDir: link })])
    await both[first].close()
    await both[first].close()
    expect(await textsIn(both[1 - first])).toEqual(['kept'])
    await both[1 - first].close()
    expect(serverPid()).toBeUndefined()
  })

  test('is there for an open that begins as the last one closes', async () => {
    const closing = (await open()).close()
    await using db = await open()
    await closing
    expect(await textsIn(db)).toEqual(['kept'])
  })

  test('is left running if the library did not start it', async () => {
    const server = await startEmbedded(dataDir)
    await (await open()).close()
    const url = await runningEmbedded(dataDir)
    await server.stop()
    expect(url).toBe(server.url)
  })

  test('is stopped when the opening fails', async () => {
    await expect(open({ dataDir, webhookTargets: ['not a host'] })).rejects.toThrow(
      '`webhookTargets`',
    )
    expect(serverPid()).toBeUndefined()
  })

  test('is started for `readOnly`, but not created', async () => {
    await using db = await open({ dataDir, readOnly: true })
    expect(await textsIn(db)).toEqual(['kept'])
    await expect(open({ dataDir: unmade, readOnly: true })).rejects.toThrow('There is no database')
    expect(fs.existsSync(unmade)).toBe(false)
  })
})

describe('a program that never closes its database', () => {
  const main = join(cwd, 'program.mjs')
  fs.writeFileSync(
    main,
    `import { Type, defineResource, openDatabase } from '${pathToFileURL(join(ROOT, 'dist/index.js'))}'
    const resources = [defineResource({ name: 'notes', singular: 'Note', fields: { text: Type.String() } })]
    const db = await openDatabase({ resources, migrations: ${JSON.stringify(migrations)} })
    process.once('SIGTERM', async () => console.log('draining', !!(await db.findUser('writer'))))
    process.stdin.resume()
    console.log('open')`,
  )
  async function start() {
    const program = launch([], { cwd, main })
    await vi.waitFor(
      () => expect(program.output).toEqual({ stdout: 'open\n', stderr: '' }),
      patiently,
    )
    return program
  }
  const untilStopped = () => vi.waitUntil(() => !serverPid(), patiently)

  test.each(['SIGINT', 'SIGKILL'] as const)('dies of %s, and the server stops', async (signal) => {
    const { child, stop } = await start()
    expect(serverPid()).toBeDefined()
    await stop(signal)
    expect(child.signalCode).toBe(signal)
    await untilStopped()
  })

  test('keeps the server through a signal that it handles, and ends when it has no more to do', async () => {
    const { child, output, exited } = await start()
    child.kill('SIGTERM')
    await vi.waitFor(() => expect(output.stdout).toContain('draining true'), patiently)
    child.stdin.end()
    expect((await exited).code).toBe(0)
    await untilStopped()
  })

  test('shares one server with others that start at the same moment', async () => {
    const programs = await Promise.all([start(), start(), start()])
    await Promise.all(programs.map(({ stop }) => stop('SIGINT')))
    await untilStopped()
  })
})

describe('options', () => {
  let keeper: Awaited<ReturnType<typeof open>>
  beforeAll(async () => void (keeper = await open()))
  afterAll(() => keeper.close())

  test.each([
    [{ url: undefined, dataDir: undefined }, {}],
    [{ url: '', dataDir: '' }, {}],
    [{ url: null, dataDir: null }, {}],
    [{ dataDir: '.data' }, { NODE_ENV: 'production', DATABASE_URL: 'unused', PGUSER: 'unused' }],
  ])('%o with %o mean the embedded server', async (options, environment) => {
    for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value)
    await using db = await open(options)
    expect(await textsIn(db)).toEqual(['kept'])
    expect(warnings()).toEqual([])
  })

  test.each([
    [{ url: undefined }, {}, '`url` is empty'],
    [{}, { DATABASE_URL: 'unused' }, 'DATABASE_URL is set but was not passed as `url`'],
    [{ url: '', dataDir: '' }, { NODE_ENV: 'production' }, 'There is no `url` in production'],
  ])('%o with %o look like an accident, and get a warning', async (options, environment, why) => {
    for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value)
    await (await open(options)).close()
    expect(warnings()).toEqual([
      expect.stringContaining(`${why}, so records are kept by the embedded PostgreSQL in `),
    ])
  })

  test.each([
    [{ url: new URL('postgres://127.0.0.1/unused') }, '`url` must be a string'],
    [{ url: false }, '`url` must be a string'],
    [{ dataDir: 1 }, '`dataDir` must be a string'],
    [{ replicaUrls: ['postgres://127.0.0.1/unused'] }, '`replicaUrls` needs `url`'],
  ])('%j are refused before anything is made', async (options, message) => {
    await expect(open({ dataDir: unmade, ...options })).rejects.toThrow(message)
    expect(fs.existsSync(unmade)).toBe(false)
  })

  test('with no `dataDir` leave it to the PG variables, if there are any', async () => {
    await using database = await createDatabase()
    const { hostname, port, username, password } = new URL(database.url)
    const variables = { HOST: hostname, PORT: port, USER: username, PASSWORD: password }
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(`PG${name}`, value)
    await using db = await open({ url: undefined })
    await db.ensureUser('elsewhere')
    expect(await database.sql('select name from typestate.users')).toContainEqual({
      name: 'elsewhere',
    })
  })
})
