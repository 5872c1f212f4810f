import { spawnSync } from 'node:child_process'
import { chownSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { kept } from '../support/service.ts'

const cluster = kept(await startCluster())

const open = async (url: string) => (await openDatabase({ url, resources })).close()

async function refusalOf(url: string) {
  const error = await open(url).catch((error) => error)
  expect(error).toMatchObject({ name: 'SetupError' })
  return error.message
}

describe('a password that is not percent-encoded is refused with the remedy, and not quoted', async () => {
  const { name, url } = await createDatabase({ server: cluster.url })
  const { host } = new URL(url)
  const withPassword = (password: string) => `postgres://${name}:${password}@${host}/${name}`

  test.each(['open#sesame', 'open/sesame', 'open?sesame', 'open%41sesame', 'open%e9sesame'])(
    '%s',
    async (password) => {
      await cluster.sql(`alter role ${name} password '${password}'`)
      const refusal = await refusalOf(withPassword(password))

      expect(refusal).toContain('write # as %23, / as %2F, ? as %3F')
      expect(refusal).not.toContain('sesame')
      await open(withPassword(encodeURIComponent(password)))
    },
  )

  // What comes before the mark can pass for a host and a port. Here those are this server's.
  test.each(['#', '/', '?'])('also when a %s leaves a valid URL', async (mark) => {
    const refusal = await refusalOf(`postgres://${host}${mark}sesame@${host}/${name}`)

    expect(refusal).toContain('DATABASE_URL cannot be read')
    expect(refusal).not.toContain('sesame')
  })
})

test('a database that does not exist is not blamed on the server', async () => {
  expect(await refusalOf(`${cluster.url}_missing`)).toContain('Create the database')
})

describe.skipIf(spawnSync('openssl', ['version']).error)('a private authority', () => {
  test('is refused with the remedy, and the remedy works', async () => {
    const cwd = cluster.directory
    const issue = (name: string, ...more: string[]) => {
      const command = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt`
      expect(spawnSync('openssl', [...command.split(' '), ...more], { cwd }).status).toBe(0)
    }
    const names = 'subjectAltName=IP:127.0.0.1,DNS:localhost'
    issue('ca')
    issue('server', '-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', names)
    const { uid, gid } = statSync(cwd)
    for (const file of ['server.crt', 'server.key']) chownSync(join(cwd, file), uid, gid)
    const ca = join(cwd, 'ca.crt')
    await cluster.sql('alter system set ssl = on')
    await cluster.start()

    expect(await refusalOf(`${cluster.url}?sslmode=require`)).toContain(
      'sslmode=verify-full&sslrootcert=',
    )
    expect(await refusalOf(`${cluster.url}?sslmode=verify-full&sslrootcert=${ca}x`)).toContain(
      'Check the files that sslrootcert',
    )
    await open(`${cluster.url}?sslmode=verify-full&sslrootcert=${ca}`)
  })
})
