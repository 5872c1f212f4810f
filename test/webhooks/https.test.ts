// Names under `localhost` lead to loopback, and are never asked of DNS.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished, test } from 'vitest'
import { launch, scratch } from '../support/process.ts'
import { kept } from '../support/service.ts'
import { env, startReceiver } from './receiver.ts'
import { startSender } from './sender.ts'

const PEM = join(import.meta.dirname, 'test-only.pem')
const tls = { key: readFileSync(PEM), cert: readFileSync(PEM) }
const { database, runDue, subscribed } = await startSender()
const folder = kept(await scratch())

const attemptsOf = async (user) => (await user.all(user.hook.deliveries))[0]?.attempts[0]

async function expectingNews(receiver, host: string) {
  receiver.url = `https://${host}:${receiver.port}/hook`
  const user = await subscribed(receiver)
  await user.create('tasks', { name: host })
  return user
}

test('a delivery goes over HTTPS, and only to the name on the certificate', async () => {
  await using receiver = await startReceiver(undefined, tls)
  await using right = await expectingNews(receiver, 'receiver.localhost')
  await using wrong = await expectingNews(receiver, 'other.localhost')
  await using unnamed = await expectingNews(receiver, '127.0.0.1')
  // Node reads that variable only as it starts.
  const worker = launch(['work'], {
    cwd: folder.path,
    env: { ...env, DATABASE_URL: database.url, NODE_EXTRA_CA_CERTS: PEM },
  })
  onTestFinished(async () => void (await worker.stop()))

  const refused = { status: null, error: 'ERR_TLS_CERT_ALTNAME_INVALID' }
  await expect
    .poll(() => Promise.all([right, wrong, unnamed].map(attemptsOf)), { timeout: 50_000 })
    .toMatchObject([{ status: 204 }, refused, refused])
  expect(
    receiver.got.map(({ body, headers }) => new Webhook(right.hook.secret).verify(body, headers)),
  ).toMatchObject([{ type: 'tasks.created', data: { record: { name: 'receiver.localhost' } } }])
})

test('nothing is sent to a certificate that is not trusted', async () => {
  await using receiver = await startReceiver(undefined, tls)
  await using user = await expectingNews(receiver, 'receiver.localhost')
  await runDue()

  expect(await attemptsOf(user)).toMatchObject({ error: 'DEPTH_ZERO_SELF_SIGNED_CERT' })
  expect(receiver.got).toEqual([])
})
