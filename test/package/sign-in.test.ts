// Runs the code of docs/sign-in.md against the real packages. Only ports and versions are filled in.
import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { runningEmbedded } from '../../db/embedded/server.ts'
import { createDatabase, query } from '../support/database.ts'
import { codeBlocks } from '../support/markdown.ts'
import { ROOT, scratch } from '../support/process.ts'
import { sh } from './shell.ts'

const VERSIONS = {
  '@types/oidc-provider': '9.13.1',
  '@types/pg': '8.23.1',
  'better-auth': '1.7.30',
  fastify: '5.12.10',
  'oidc-provider': '9.16.1',
  'openid-client': '6.9.1',
  pg: '8.23.1',
  tsx: '4.23.16',
  typescript: '5.9.3',
}
const PATIENCE = { timeout: 60_000, interval: 100 }

const ports = await freePorts(3000, 4000, 4001)
const origin = `http://127.0.0.1:${ports[3000]}`
const blocks = codeBlocks('docs/sign-in.md').map(({ file, code }) => ({
  file,
  code: code
    .replace(/\b(3000|4000|4001)\b/g, (port) => ports[port])
    .replace(/^npm install .*/gm, (line) =>
      line.replace(/\S+/g, (word) => (word in VERSIONS ? `${word}@${VERSIONS[word]}` : word)),
    ),
}))
const [newProject, setUpIssuer, terminals, setUpLibrary, startApp, calls] = blocks
  .filter(({ file }) => !file)
  .map(({ code }) => code.trim())

const folder = await scratch()
const project = join(folder.path, 'blog')
afterAll(() => folder[Symbol.asyncDispose]())

beforeAll(async () => {
  const packed = await sh(ROOT, `npm pack --silent --pack-destination '${folder.path}'`)
  await sh(folder.path, [newProject, setUpIssuer, setUpLibrary].join('\n'), {
    PACKAGE: join(folder.path, packed.trim()),
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
  })
  for (const { file, code } of blocks) if (file) writeFileSync(join(project, file), code)
})

test("the page's files compile under the new project's strict settings", async () => {
  expect(await sh(project, 'npx tsc --listFiles')).toContain('blog/server.ts')
})

test('a user who signs in at a real issuer finds their own posts again, and no others', async () => {
  const [runIssuer, runService, runSignIn] = terminals.split('\n')
  await using database = await createDatabase()
  await using _issuer = terminal(runIssuer)
  await using service = terminal(runService, { PORT: ports[3000], DATABASE_URL: database.url })
  await service.until(/ready at/)
  await vi.waitFor(() => fetch(`http://127.0.0.1:${ports[4000]}/jwks`), PATIENCE)

  const postsOf = async (login: string) => {
    await using app = terminal(runSignIn)
    await signInAtIssuer(await app.until(/Open (\S+)\n/), login)
    return await app.until(/Your posts: (\d+)/)
  }
  expect([await postsOf('one'), await postsOf('two'), await postsOf('one')]).toEqual([
    '1',
    '1',
    '2',
  ])
  expect(await database.sql('select name from typestate.users')).toContainEqual({
    name: `http://127.0.0.1:${ports[4000]}#one`,
  })
})

describe('with Better Auth, on the embedded server', () => {
  const column = async (text: string) =>
    (await query(await runningEmbedded(join(project, '.data')), text)).flatMap(Object.values)
  const password = 'only an example'
  let app: ReturnType<typeof terminal>
  const start = (env = {}) => (app = terminal(startApp, env)).until(/Ready at/)
  const stop = () => app[Symbol.asyncDispose]()
  beforeAll(async () => void (await start()))
  afterAll(() => stop())

  const send = (path: string, headers = {}, body?: object) =>
    fetch(`${origin}/api${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { origin, ...(body && { 'content-type': 'application/json' }), ...headers },
      body: JSON.stringify(body),
    })
  async function enter(how: 'sign-up' | 'sign-in', name: string) {
    const account = { name, email: `${name}@example.com`, password }
    const answer = await send(`/auth/${how}/email`, {}, account)
    expect(answer.status).toBe(200)
    const [setCookie] = answer.headers.getSetCookie()
    return { setCookie, session: { cookie: setCookie.split(';')[0] } }
  }
  const newPost = async (session) =>
    `/v1/posts/${(await (await send('/v1/posts', session, { title: 'Mine' })).json()).id}`

  test("the page's calls sign up, write a post and sign out", async () => {
    const lines = (await sh(project, calls)).trim().split('\n')
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { user: { email: 'writer@example.com' } },
      { title: 'Hello', state: 'draft' },
      { success: true },
      { status: 401 },
    ])
  })

  test("a record is its maker's in every session, and nobody else's", async () => {
    const post = await newPost((await enter('sign-up', 'maker')).session)
    const { session: again } = await enter('sign-in', 'maker')
    const { session: other } = await enter('sign-up', 'other')

    const answers = await Promise.all([again, other, {}].map((who) => send(post, who)))
    expect(answers.map(({ status }) => status)).toEqual([200, 404, 401])
    expect((await (await send('/v1/posts', other)).json()).items).toEqual([])
  })

  test('a sign-out ends access, and an event stream that is open', async () => {
    const { session } = await enter('sign-up', 'leaver')
    const stream = await send('/v1/events', { ...session, accept: 'text/event-stream' })
    let [heard, isOver] = ['', false]
    void (async () => {
      for await (const text of stream.body.pipeThrough(new TextDecoderStream())) heard += text
    })()
      .catch(() => {})
      .then(() => (isOver = true))
    const post = await newPost(session)
    await vi.waitFor(() => expect(heard).toContain('posts.created'), PATIENCE)
    expect(isOver).toBe(false)

    await send('/auth/sign-out', session, {})
    expect((await send(post, session)).status).toBe(401)
    await vi.waitFor(() => expect(isOver).toBe(true), { timeout: 15_000 })
  })

  test('a form on another origin of the same site cannot run an action with the cookie', async () => {
    const { session, setCookie } = await enter('sign-up', 'reader')
    const post = await newPost(session)
    const submitFrom = async (page: string) => {
      const type = 'application/x-www-form-urlencoded'
      const headers = { ...session, origin: page, 'content-type': type }
      return (await fetch(`${origin}/api${post}/publish`, { method: 'POST', headers })).status
    }

    expect(setCookie).toMatch(/; HttpOnly; SameSite=Lax/)
    expect(await submitFrom(`http://127.0.0.1:${ports[4001]}`)).toBe(403)
    expect(await submitFrom('null')).toBe(403)
    expect(await submitFrom(origin)).toBe(200)
  })

  test("only Better Auth's own routes renew a session", async () => {
    const { session } = await enter('sign-up', 'idler')
    const mine = `"userId" = (select id from public.user where name = 'idler')`
    const isRenewed = () =>
      column(`select "expiresAt" > now() + '2 days' from public.session where ${mine}`)
    await column(`update public.session set "expiresAt" = now() + '1 day' where ${mine}`)

    await newPost(session)
    expect(await isRenewed()).toEqual([false])
    await send('/auth/get-session', session)
    expect(await isRenewed()).toEqual([true])
  })

  test('its tables lie beside the records, and a session outlasts a restart', async () => {
    const { session } = await enter('sign-up', 'stayer')
    const post = await newPost(session)
    expect(
      await column(`select schemaname || '.' || tablename from pg_tables
        where schemaname in ('public', 'records') order by 1`),
    ).toEqual([
      'public.account',
      'public.session',
      'public.user',
      'public.verification',
      'records.posts',
    ])

    await stop()
    await start()
    expect((await send(post, session)).status).toBe(200)
  })

  test('in production attempts are limited, whatever address a caller claims', async () => {
    await stop()
    await start({ NODE_ENV: 'production' })
    const statuses = []
    for (const n of [1, 2, 3, 4]) {
      const account = { email: 'nobody@example.com', password }
      const claim = { 'x-forwarded-for': `192.0.2.${n}` }
      statuses.push((await send('/auth/sign-in/email', claim, account)).status)
    }
    expect(statuses).toEqual([401, 401, 401, 429])
  })
})

let terminalsOpened = 0

/** Runs a command in a process group of its own, and ends that as Ctrl+C would. */
function terminal(command: string, env = {}) {
  const name = join(folder.path, `terminal-${++terminalsOpened}`)
  const output = () => (existsSync(`${name}.log`) ? readFileSync(`${name}.log`, 'utf8') : '')
  const script = `set -m; ${command} >'${name}.log' 2>&1 & echo $! >'${name}.pid'
    wait $! || true; while kill -0 -- -$! 2>/dev/null; do sleep 0.1; done`
  // Better Auth leaves out its checks where it sees TEST, which Vitest sets.
  const ended = sh(project, script, { TEST: '', NO_COLOR: '1', FORCE_COLOR: '0', ...env })
  return {
    until: (pattern: RegExp) =>
      vi.waitFor(() => {
        expect(output()).toMatch(pattern)
        return pattern.exec(output())[1]
      }, PATIENCE),
    async [Symbol.asyncDispose]() {
      await sh(project, `kill -INT -- -$(cat '${name}.pid') 2>/dev/null || true`)
      await ended
    },
  }
}

/** Does as a browser and its user would: follows redirects, and submits the login and consent forms. */
async function signInAtIssuer(url: string, login: string) {
  const cookies = new Map<string, string>()
  let body: URLSearchParams | undefined
  for (;;) {
    const headers = { cookie: [...cookies.values()].join('; ') }
    const method = body ? 'POST' : 'GET'
    const answer = await fetch(url, { method, headers, body, redirect: 'manual' })
    for (const cookie of answer.headers.getSetCookie())
      cookies.set(cookie.split('=')[0], cookie.split(';')[0])
    const page = await answer.text()
    const [, prompt] = /name="prompt" value="(\w+)"/.exec(page) ?? []
    const location = answer.headers.get('location')
    if (!prompt && !location) return expect(page).toBe('You can close this page.')
    url = new URL(location ?? url, url).href
    body = prompt ? new URLSearchParams({ prompt, login, password: 'any' }) : undefined
  }
}

/** A free port for each of the page's. All are held at once, so that no two are the same. */
async function freePorts(...named: number[]) {
  const servers = named.map(() => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const free = servers.map((server, at) => [named[at], String(server.address().port)])
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return Object.fromEntries(free)
}
