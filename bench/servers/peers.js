// How to start each peer and what to ask it. The servers themselves are in ../peers.
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { createSigner } from 'fast-jwt'
import { start } from '../processes.js'

const JWT_SECRET = randomBytes(32).toString('hex')
const sign = createSigner({ key: JWT_SECRET })

function peer(name, routes) {
  const file = fileURLToPath(new URL(`../peers/${name}.js`, import.meta.url))
  return {
    start: ({ url, pool, directory }) =>
      start(process.execPath, [file], {
        cwd: directory,
        env: { NODE_ENV: 'production', DATABASE_URL: url, POOL_SIZE: String(pool), JWT_SECRET },
      }),
    poolFor: (_workload, total) => total,
    tokenOf: (user) => sign({ sub: user.id, role: 'user' }),
    routes: {
      collection: '/bookmarks',
      items: (body) => body,
      patch: (id) => ({ method: 'PATCH', path: `/bookmarks/${id}` }),
      ...routes,
    },
  }
}

export const peers = {
  platformatic: peer('platformatic', {
    list: '/bookmarks?limit=50&orderby.created=desc&orderby.id=desc',
    // Its quickest edit: one UPDATE. PUT /bookmarks/:id reads the row first.
    patch: (id) => ({ method: 'PUT', path: `/bookmarks?where.id.eq=${id}` }),
    patched: ([record]) => record,
  }),
  feathers: peer('feathers', { list: '/bookmarks?$limit=50&$sort[created]=-1&$sort[id]=-1' }),
  fastify: peer('fastify', { list: '/bookmarks?limit=50' }),
}
