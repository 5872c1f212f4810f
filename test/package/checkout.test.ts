import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { ROOT, scratch } from '../support/process.ts'

test('with core.autocrlf, git writes scripts and migrations with LF, and batch files with CRLF', async () => {
  await using folder = await scratch()
  const git = (...args: string[]) => execFileSync('git', args, { cwd: ROOT, encoding: 'utf8' })
  const names = git('ls-files', '.ci', '*.sh', '*migrations/*.sql', '*.cmd').trim().split('\n')
  git('-c', 'core.autocrlf=true', 'checkout-index', `--prefix=${folder.path}/`, ...names)
  const hasCrlf = (name: string) => readFileSync(join(folder.path, name), 'utf8').includes('\r\n')

  expect(names).toContain('db/compose/replica.sh')
  expect(names.filter(hasCrlf)).toEqual(['exec.cmd'])
})

test('the `exec` of `npm start`, which cmd.exe lacks, has a batch file that runs the rest', () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))

  expect(scripts.start).toMatch(/^exec /)
  expect(readFileSync(join(ROOT, 'exec.cmd'), 'utf8')).toMatch(/^@%\*\s*$/m)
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
