import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { ADMIN_TOKEN, api, newUser } from '../support/http.ts'
import { ROOT, run, scratch, serve } from '../support/process.ts'
import { kept } from '../support/service.ts'

/** A folder that has this checkout installed. */
async function project(env = {}) {
  const folder = await scratch()
  mkdirSync(join(folder.path, 'node_modules'))
  symlinkSync(ROOT, join(folder.path, 'node_modules/typestate-records'))
  const options = { cwd: folder.path, env }
  const command = (...args: string[]) => run(args, options)
  return {
    ...folder,
    options,
    command,
    read: (name: string) => readFileSync(join(folder.path, name), 'utf8'),
    write: (name: string, text: string) => writeFileSync(join(folder.path, name), text),
    async json(...args: string[]) {
      const { code, stdout, stderr } = await command(...args, '--json')
      expect(code, stderr).toBe(0)
      return JSON.parse(stdout)
    },
  }
}

const failure = (text: string, code = 1) => ({ code, stderr: expect.stringContaining(text) })

describe('a project from init', async () => {
  const database = kept(await createDatabase())
  const blog = kept(await project({ DATABASE_URL: database.url, ADMIN_TOKEN }))

  test('is added to a folder without replacing what is there', async () => {
    blog.write('.gitignore', 'secrets\n')
    const theirs = { name: 'mine', type: 'module', scripts: { start: 'mine' } }
    blog.write('package.json', JSON.stringify(theirs))
    blog.write('tsconfig.json', '{}')
    expect((await blog.command('init', '.')).code).toBe(0)

    expect(JSON.parse(blog.read('package.json'))).toMatchObject(theirs)
    expect(blog.read('tsconfig.json')).toBe('{}')
    expect(blog.read('.gitignore')).toBe('secrets\nnode_modules/\n.data/\n.env\n')
    expect(await blog.command('init', '.')).toMatchObject(failure('already exists'))
    expect(await blog.json('migrate', 'generate', 'resources.ts')).toEqual({ changed: [] })
  })

  test('migrates, and says how things stand', async () => {
    expect(await blog.json('migrate', 'status')).toMatchObject({
      applied: [],
      pending: ['0001_initial.sql'],
    })
    expect(await blog.json('migrate')).toEqual({ applied: ['0001_initial.sql'] })
    expect((await blog.command('migrate', 'status')).stdout).toBe('applied  0001_initial.sql\n')
  })

  test('is watched: a changed definition is refused until its migration is generated', async () => {
    await using service = await serve(blog.options, 'resources.ts', '--watch')
    const post = await api(service.address, ADMIN_TOKEN).create('posts', { title: 'a' })

    blog.write('resources.ts', blog.read('resources.ts').replace('title:', 'heading:'))
    await expect.poll(() => service.output.stderr, { timeout: 30_000 }).toContain('have drifted')
    expect(await blog.command('migrate', 'generate', 'resources.ts')).toMatchObject(
      failure('--rename posts.title=heading'),
    )
    await blog.json('migrate', 'generate', 'resources.ts', '--rename', 'posts.title=heading')

    const addresses = () =>
      Array.from(service.output.stdout.matchAll(/ready at (\S+)/g), ([, address]) => address)
    await expect.poll(addresses, { timeout: 30_000 }).toHaveLength(2)
    expect((await api(addresses()[1], ADMIN_TOKEN).get(`/v1/posts/${post.id}`)).body.heading).toBe(
      'a',
    )
    expect((await service.stop()).code).toBe(0)
  })

  test("check lists every user's rows that fit no state", async () => {
    {
      await using service = await serve(blog.options, 'resources.ts')
      await (await newUser(service.address)).create('posts', { heading: 'b' })
    }
    expect(await blog.json('check', 'resources.ts')).toEqual({ checked: 2, invalid: [] })
    const broken = await database.sql(`update records.posts set state = 'published' returning id`)

    const { code, stdout } = await blog.command('check', 'resources.ts')
    expect(code).toBe(1)
    await database.sql(`update records.posts set state = 'draft', heading = ''`)
    expect((await blog.command('check', 'resources.ts')).stdout).toContain(
      '`heading` must not have fewer than 1',
    )
    for (const { id } of broken)
      expect(stdout).toMatch(new RegExp(`posts +${id} .*\`publishedAt\` is required`))
  })
})

describe('with no database', async () => {
  const empty = kept(await project())

  test("the shipped service's migrations are up to date", async () => {
    cpSync(join(ROOT, 'migrations'), join(empty.path, 'copy'), { recursive: true })
    expect(await empty.json('migrate', 'generate', '--migrations', 'copy')).toEqual({ changed: [] })
  })

  test.each([
    ['a.mjs', "import { defineResource } from 'typestate-records'\nexport const resources ="],
    ['b.cjs', "const { defineResource } = require('typestate-records')\nexports.resources ="],
    [
      'c.ts',
      "import { defineResource } from 'typestate-records'\nexport const resources: unknown =",
    ],
  ])('openapi describes %s', async (name, head) => {
    empty.write(name, `${head} [defineResource({ name: 'pets', singular: 'Pet', fields: {} })]`)
    expect((await empty.json('openapi', name)).paths).toHaveProperty(['/v1/pets/{id}'])
  })

  test('sdk replaces its own file, and no other', async () => {
    await empty.command('sdk')
    const written = empty.read('sdk.ts')
    empty.write('sdk.ts', `${written}// stale`)
    empty.write('mine.ts', '// mine')

    expect((await empty.command('sdk')).stdout).toBe('Wrote sdk.ts\n')
    expect(empty.read('sdk.ts')).toBe(written)
    expect(await empty.command('sdk', '--out', 'mine.ts')).toMatchObject(
      failure('was not written by this command'),
    )
    expect(empty.read('mine.ts')).toBe('// mine')
  })

  test('mistakes get a message and an exit code', async () => {
    empty.write('none.mjs', 'export const other = 1')

    expect(await empty.command('openapi', 'missing.ts')).toMatchObject(
      failure('There is no module at'),
    )
    expect(await empty.command('openapi', 'none.mjs')).toMatchObject(
      failure('must export `resources`'),
    )
    expect(await empty.command('migrate', 'generate')).toMatchObject(failure('Name the module'))
    expect(await empty.command('user', 'list')).toMatchObject(
      failure('There is no database in .data'),
    )
    expect(await empty.command('migrate', 'stats')).toMatchObject({ code: 2 })
    expect(await empty.command('serve', '--wathc')).toMatchObject(failure('--watch', 2))
    expect(await empty.command('migrate', 'generate', '--help')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('--map-state'),
    })
  })
})

test('users and tokens are managed beside a running embedded server, or without one', async () => {
  await using folder = await project()
  const ada = await folder.json('user', 'create', 'ada')
  await using service = await serve(folder.options)
  const me = ({ token }) => api(service.address, token).get('/v1/me')
  const [lost] = /tsr_\S+/.exec(service.output.stdout)

  const narrow = await folder.json('token', 'create', 'ada', '--scope', 'tasks:read')
  expect((await me(narrow)).body).toEqual({ id: ada.id, name: 'ada', scopes: ['tasks:read'] })
  const [first] = await folder.json('token', 'list', 'ada')
  expect((await folder.command('token', 'revoke', 'ada', first.id)).code).toBe(0)
  expect((await me(ada)).status).toBe(401)

  expect((await me(await folder.json('token', 'reset-admin'))).body.name).toBe('admin')
  expect((await me({ token: lost })).status).toBe(401)
  expect(await folder.json('user', 'list')).toMatchObject([{ name: 'ada' }, { name: 'admin' }])
  expect(await folder.command('token', 'create', 'eve')).toMatchObject(failure('no user named eve'))
})

test('import and export move a file in and out', async () => {
  await using database = await createDatabase()
  await using folder = await project({ DATABASE_URL: database.url })
  await folder.json('user', 'create', 'ada')
  folder.write('in.csv', 'URL;Title\nhttps://example.org/;Café\nnonsense;Bad\n')

  const imported = await folder.command('import', 'bookmarks', 'in.csv', '--user', 'ada')
  expect(imported).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^Row 3: .*\nCreated 1, skipped 0, failed 1/),
  })
  await folder.command('export', 'bookmarks', 'out.ndjson', '--user', 'ada')
  expect(JSON.parse(folder.read('out.ndjson')).title).toBe('Café')
  expect(await folder.json('import', 'bookmarks', 'out.ndjson', '--user', 'ada')).toMatchObject({
    skipped: 1,
  })
  expect(
    JSON.parse((await folder.command('export', 'bookmarks', '--user', 'ada')).stdout).items,
  ).toHaveLength(1)
  folder.write('in.csv', 'url,notes\nhttps://example.org/,Good\nhttps://example.com/,New\n')
  const upsert = ['import', 'bookmarks', 'in.csv', '--user', 'ada', '--on', 'url']
  expect((await folder.command(...upsert, '--dry-run')).stdout).toBe(
    'Would create 1, update 1, failed 0.\n',
  )
  expect(await folder.json(...upsert)).toMatchObject({ created: 1, updated: 1 })
  expect(await folder.command('export', 'tasks', 'out.html')).toMatchObject(
    failure('not a format of tasks'),
  )
})
