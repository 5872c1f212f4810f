import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { USERS } from '../data/rows.js'
import { start } from '../processes.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const PROFILER = new URL('profiler.js', import.meta.url).href
// As `npm start` and the image run it.
const HEAP = '--max-semi-space-size=16'
const ADMIN_TOKEN = randomBytes(32).toString('hex')

export const ours = {
  start: ({ url, pool, directory, profile }) =>
    start(process.execPath, [HEAP, ...(profile ? ['--import', PROFILER] : []), MAIN, 'serve'], {
      // Away from the checkout, whose .env it would read.
      cwd: directory,
      ipc: profile,
      env: {
        NODE_ENV: 'production',
        PORT: '0',
        DATABASE_URL: url,
        DATABASE_POOL_SIZE: String(pool),
        LOG_LEVEL: 'silent',
        RATE_LIMIT: '0',
        ADMIN_TOKEN,
      },
    }),
  // It has a read pool and a write pool. A workload that uses both gets half of the total in each.
  poolFor: ({ mixed }, total) => (mixed ? total / 2 : total),
  tokenOf: (user) => user.token,
  routes: {
    collection: '/v1/bookmarks',
    list: '/v1/bookmarks?limit=50',
    items: (body) => body.items,
    patch: (id) => ({ method: 'PATCH', path: `/v1/bookmarks/${id}` }),
  },
}

export async function signUp(address) {
  const users = []
  while (users.length < USERS) {
    const response = await fetch(`${address}/v1/users`, {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' },
      body: JSON.stringify({ name: `user${users.length}` }),
      signal: AbortSignal.timeout(10_000),
    })
    if (!response.ok) throw new Error(`Could not create a user: ${await response.text()}`)
    users.push(await response.json())
  }
  return users
}
