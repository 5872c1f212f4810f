import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectProblem } from '../support/http.ts'
import { ROOT, run, scratch } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'

const service = kept(await startService({ resources }))
const folder = kept(await scratch())

const attempt = (...args: string[]) =>
  run(args, { cwd: folder.path, env: { DATABASE_URL: service.database.url } })

async function command(...args: string[]) {
  const { code, stdout, stderr } = await attempt(...args)
  expect(code, stderr).toBe(0)
  return args.includes('--json') ? JSON.parse(stdout) : stdout.trim()
}

const failure = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) })

test('teams, their members and their tokens are managed', { timeout: 120_000 }, async () => {
  const [admin, member] = [await service.user(), await service.user()]
  const module = join(ROOT, 'test/support/sharing.ts')
  const id = await command('team', 'create', 'First', admin.name)
  await command('team', 'rename', id, 'Second')
  const giveRole = ['team', 'set-member', id, member.name, '--role', 'finance']
  expect(await attempt(...giveRole)).toMatchObject(failure('For the role finance, give --module'))
  await command(...giveRole, '--module', module)
  const token = await command('token', 'create', member.name, '--team', id)

  expect(await command('team', 'list', member.name)).toBe(`${id}  Second  finance`)
  expect((await service.as({ token }).create('claims', { purpose: 'a' })).owner).toBe(id)
  expect(await attempt('team', 'delete', id)).toMatchObject(failure('still has records'))
  await command('team', 'remove-member', id, member.name)
  expect(await command('team', 'members', id, '--json')).toMatchObject([{ id: admin.id }])
})

test('a user is disabled, enabled and erased', { timeout: 120_000 }, async () => {
  const user = await service.user()
  await command('user', 'disable', user.name)
  expectProblem(await user.get('/v1/me'), 401, 'unauthenticated')
  expect(await command('user', 'list', '--disabled')).toBe(`${user.id}  ${user.name}`)

  await command('user', 'enable', user.name)
  await user.create('posts', { title: 'a' })
  await command('user', 'erase', user.name)
  expect(await service.database.sql('select from records.posts')).toEqual([])
  expect(await attempt('user', 'erase', 'admin')).toMatchObject(failure('The admin cannot be'))
})
