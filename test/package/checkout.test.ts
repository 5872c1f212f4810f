import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { ROOT, scratch } from '../support/process.ts'

test('with core.autocrlf, git writes scripts and migrations with LF, and batch files with CRLF', async () => {
  await using folder = await scratch()
  const unix = ['.ci/run', 'db/compose/replica.sh', 'starter/migrations/0001_initial.sql']
  const checkout = ['checkout-index', `--prefix=${folder.path}/`, ...unix, 'exec.cmd']
  execFileSync('git', ['-c', 'core.autocrlf=true', ...checkout], { cwd: ROOT })
  const hasCrlf = (name: string) => readFileSync(join(folder.path, name), 'utf8').includes('\r\n')

  expect([...unix, 'exec.cmd'].filter(hasCrlf)).toEqual(['exec.cmd'])
})

test('SIGTERM to `npm start` reaches the service, which stops cleanly', async () => {
  await using database = await createDatabase()
  const env = { ...process.env, HOST: '127.0.0.1', PORT: '0', DATABASE_URL: database.url }
  const npm = spawn('npm', ['start'], { cwd: ROOT, env, detached: true })
  let stdout = ''
  npm.stdout.on('data', (text) => (stdout += text))
  npm.stderr.resume()
  // Its output stays open for as long as any process of the group lives.
  onTestFinished(() => void (npm.stdout.closed || process.kill(-npm.pid, 'SIGKILL')))
  await expect.poll(() => stdout, { timeout: 50_000 }).toContain('ready at')

  npm.kill('SIGTERM')
  expect(await once(npm, 'close')).toEqual([0, null])
})
