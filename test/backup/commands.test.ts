import { spawnSync } from 'node:child_process'
import { readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { query } from '../support/database.ts'
import { ADMIN_TOKEN, api, newUser } from '../support/http.ts'
import { ROOT, launch, run, scratch, serve } from '../support/process.ts'
import { EARLIER, migrated } from './support.ts'

test('a running embedded service is backed up, and restored into a new DATA_DIR', async () => {
  await using folder = await scratch()
  const cwd = folder.path
  await using original = await serve({ cwd, env: { ADMIN_TOKEN } })
  const user = await newUser(original.address)
  const task = await user.create('tasks', { name: 'a' })

  const { stdout: url } = await run(['url'], { cwd })
  expect(await query(url.trim(), 'select id from records.tasks')).toEqual([{ id: task.id }])
  const backup = await run(['backup', 'records.backup', '--json'], { cwd })
  expect(backup).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Copying rows: \d+%$/m) })
  const { rows, bytes } = JSON.parse(backup.stdout)
  expect(readFileSync(join(cwd, 'records.backup'))).toHaveLength(bytes)

  const moved = { cwd, env: { DATA_DIR: 'moved' } }
  writeFileSync(join(cwd, 'cut'), readFileSync(join(cwd, 'records.backup')).subarray(0, -1))
  expect(await run(['restore', 'cut'], moved)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('typestate-records: cut is damaged or cut off.'),
  })
  expect(readdirSync(cwd)).not.toContain('moved')
  expect(await run(['restore', 'records.backup'], moved)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`Restored ${rows} rows`),
  })
  expect(await run(['url'], moved)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('No embedded server is running'),
  })
  await using restored = await serve(moved)
  expect(await api(restored.address, user.token).all('/v1/tasks')).toEqual([task])
})

test('a backup that runs out of room, or is interrupted, leaves only the earlier file', async () => {
  await using folder = await scratch()
  await using source = await migrated(
    `create table large as select md5(n::text) from generate_series(1, 200000) n`,
  )
  const options = { cwd: folder.path, env: { DATABASE_URL: source.url } }
  const path = join(folder.path, 'records.backup')
  writeFileSync(path, EARLIER)

  const command = [process.execPath, join(ROOT, 'dist/cli/main.js'), 'backup', path]
  const limited = spawnSync(
    '/bin/sh',
    ['-c', 'ulimit -f 200; exec "$@"', 'sh', ...command],
    options,
  )
  expect(limited.status).toBe(1)
  expect(String(limited.stderr)).toMatch(/cannot be written: it would be larger.*\n$/)

  const holding = query(source.url, 'begin; lock large; select pg_sleep(60)').catch(() => {})
  const locks = `select from pg_locks where relation = 'large'::regclass and mode = 'AccessExclusiveLock' and granted`
  await expect.poll(() => source.sql(locks), { timeout: 10_000 }).toHaveLength(1)
  const backup = launch(['backup', path], options)
  await source.untilBlocked()
  expect(readdirSync(folder.path)).toHaveLength(2)
  expect((await backup.stop('SIGINT')).code).toBe(130)
  await source.disconnectAll()
  await holding

  expect(readdirSync(folder.path)).toEqual(['records.backup'])
  expect(readFileSync(path, 'utf8')).toBe(EARLIER)
})

test.each(['backup', 'restore'])('`%s -` is not taken for a file of that name', async (command) => {
  await using folder = await scratch()
  expect(await run([command, '-'], { cwd: folder.path })).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('not standard input or output'),
  })
  expect(readdirSync(folder.path)).toEqual([])
})
