import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { readSettings } from '../../cli/settings.ts'
import { buildApp } from '../../routes/app.ts'
import { ADMIN_TOKEN, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService({ env: { CORS_ORIGINS: 'https://app.example.org:443' } }))

/** Sends the bytes, and reads until the service hangs up. */
async function exchange(address: string, request: string) {
  const socket = connect(Number(new URL(address).port), '127.0.0.1')
  socket.write(request)
  const [head, body] = (await text(socket)).split('\r\n\r\n')
  expect(head).toMatch(/^date: .* GMT/m)
  return { line: head.split('\r\n')[0], body: JSON.parse(body) }
}

test('long headers are a 431 that names the limit', async () => {
  const request = `GET /healthz HTTP/1.1\r\nhost: a\r\ncookie: ${'x'.repeat(17_000)}\r\n\r\n`

  expect(await exchange(service.address, request)).toMatchObject({
    line: 'HTTP/1.1 431 Request Header Fields Too Large',
    body: { status: 431, code: 'too_large', detail: expect.stringContaining('16 KiB') },
  })
})

test("a chunk's long extensions are a 413", async () => {
  const head = `POST /v1/tasks HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${ADMIN_TOKEN}\r\ncontent-type: application/json`
  const request = `${head}\r\ntransfer-encoding: chunked\r\n\r\n2;${'x'.repeat(17_000)}\r\n{}\r\n`

  expect((await exchange(service.address, request)).body).toMatchObject({ status: 413 })
})

test('headers that never end are a 408', async () => {
  await using app = await buildApp(service.engine, readSettings({ LOG_LEVEL: 'silent' }))
  Object.assign(app.server, { headersTimeout: 50, connectionsCheckingInterval: 25 })
  const address = await app.listen({ host: '127.0.0.1', port: 0 })

  expect(await exchange(address, 'GET /healthz HTTP/1.1\r\nhost: a\r\n')).toMatchObject({
    line: 'HTTP/1.1 408 Request Timeout',
    body: { status: 408, code: 'invalid_request', detail: expect.stringContaining('30 s') },
  })
})

test.each(['/healthz', '/readyz?a=1', '/docs', '/openapi.json'])(
  'a POST to %s is a 405 that says what is allowed',
  async (path) => {
    const answer = await service.anonymous.post(path, {})

    expectProblem(answer, 405, 'method_not_allowed')
    expect(answer.headers.get('allow')).toBe('GET, HEAD')
    expectProblem(await service.anonymous.post(`/v0${path}`, {}), 404, 'not_found')
  },
)

test('a preflight allows HEAD, to an origin that was set with its default port', async () => {
  const { headers } = await service.anonymous.send('OPTIONS', '/v1/tasks', undefined, {
    origin: 'https://app.example.org',
    'access-control-request-method': 'HEAD',
  })

  expect(headers.get('access-control-allow-origin')).toBe('https://app.example.org')
  expect(headers.get('access-control-allow-methods').split(', ')).toContain('HEAD')
})
