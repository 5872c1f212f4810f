import { readFileSync, readdirSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { ADMIN_TOKEN, api } from '../support/http.ts'
import { ROOT, run, scratch, serve } from '../support/process.ts'

const tokenIn = (banner: string) => /Token +(tsr_\S+)/.exec(banner)?.[1]

test('the first start shows a token and a curl line that works, and data survives SIGKILL', async () => {
  await using folder = await scratch()
  await using first = await serve({ cwd: folder.path })
  const token = tokenIn(first.output.stdout)
  const [curl] = /curl .*/.exec(first.output.stdout)
  const [, header, url] = /-H "Authorization: (.*)" (\S+)/.exec(curl)

  expect(first.output.stdout).toContain(join(folder.path, '.data'))
  expect(await (await fetch(url, { headers: { authorization: header } })).json()).toEqual({
    items: [],
    next: null,
  })
  const bookmark = await api(first.address, token).create('bookmarks', {
    url: 'https://example.org/',
  })
  const second = await run(['serve'], { cwd: folder.path })
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('DATA_DIR') })
  expect((await first.stop('SIGKILL')).stderr).not.toContain(token)

  await using later = await serve({ cwd: folder.path })
  expect(tokenIn(later.output.stdout)).toBeUndefined()
  expect(await api(later.address, token).all('/v1/bookmarks')).toEqual([bookmark])
  expect((await later.stop()).code).toBe(0)
})

test('the built service imports and exports, and names no source file', async () => {
  await using folder = await scratch()
  await using database = await createDatabase()
  await using service = await serve({
    cwd: folder.path,
    env: { DATABASE_URL: database.url, ADMIN_TOKEN },
  })
  const admin = api(service.address, ADMIN_TOKEN)

  expect((await admin.post('/v1/tasks/import', [{ name: 'a' }])).body.created).toBe(1)
  expect((await admin.get('/v1/tasks/export')).body.items).toHaveLength(1)
  // The compiler does not rewrite a dynamic import that shares a block with `await using`.
  const built = readdirSync(join(ROOT, 'dist'), { recursive: true }).filter((name) =>
    name.endsWith('.js'),
  )
  expect(
    built.filter((name) =>
      /import\(['"]\..*\.ts['"]\)/.test(readFileSync(join(ROOT, 'dist', name), 'utf8')),
    ),
  ).toEqual([])
})

test('a busy port is a clear error, which does not use up the first token', async () => {
  await using folder = await scratch()
  await using busy = await createDatabase()
  await using fresh = await createDatabase()
  await using first = await serve({ cwd: folder.path, env: { DATABASE_URL: busy.url } })
  const PORT = new URL(first.address).port

  const failed = await run(['serve'], { cwd: folder.path, env: { DATABASE_URL: fresh.url, PORT } })
  expect(failed).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Port ${PORT} is already in use`),
  })
  expect((await api(first.address).get('/readyz')).status).toBe(200)

  await using retried = await serve({ cwd: folder.path, env: { DATABASE_URL: fresh.url } })
  expect(tokenIn(retried.output.stdout)).toBeDefined()
})

test("ADMIN_TOKEN, here from a Windows .env, replaces the admin's token and is not shown", async () => {
  await using folder = await scratch()
  await using database = await createDatabase()
  const options = { cwd: folder.path, env: { DATABASE_URL: database.url } }
  const lost = tokenIn((await (await serve(options)).stop()).stdout)
  await writeFile(
    join(folder.path, '.env'),
    `\ufeffADMIN_TOKEN=${ADMIN_TOKEN}\r\nDATABASE_URL=overridden\r\n`,
  )
  await using service = await serve(options)

  expect((await api(service.address, ADMIN_TOKEN).get('/v1/me')).body.name).toBe('admin')
  expect((await api(service.address, lost).get('/v1/me')).status).toBe(401)
  expect(JSON.stringify(service.output)).not.toContain(ADMIN_TOKEN)
})

test('a wrong password is a clear error that does not repeat it', async () => {
  await using folder = await scratch()
  await using database = await createDatabase()
  const url = new URL(database.url)
  url.username = 'nobody'
  url.password = 'hunter2'

  const { code, stderr } = await run(['serve'], {
    cwd: folder.path,
    env: { DATABASE_URL: url.href },
  })
  expect(code).toBe(1)
  expect(stderr).toMatch(/^typestate-records: Cannot connect.*DATABASE_URL/)
  expect(stderr).not.toContain('hunter2')
})
