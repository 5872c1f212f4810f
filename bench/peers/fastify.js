// Handlers written for speed: one prepared statement each, no transaction, compiled serializers.
import Fastify from 'fastify'
import pg from 'pg'
import { CREATE, FIELDS, PATCH, userOf } from './common.js'

const { DATABASE_URL, POOL_SIZE } = process.env
const pool = new pg.Pool({
  connectionString: DATABASE_URL,
  max: Number(POOL_SIZE),
  idleTimeoutMillis: 0,
})
const run = async (name, text, values) => (await pool.query({ name, text, values })).rows

const uuid = { type: 'string', format: 'uuid' }
const time = { type: 'string', format: 'date-time' }
const envelope = { id: uuid, owner: uuid, created: time, modified: time }
const record = {
  type: 'object',
  properties: { ...envelope, version: { type: 'integer' }, ...FIELDS },
}
const params = { type: 'object', properties: { id: uuid } }
const querystring = {
  type: 'object',
  properties: { limit: { type: 'integer', minimum: 1, maximum: 1000, default: 50 } },
}

// Named, so that a column added for an index is not sent with every row.
const COLUMNS = Object.keys(record.properties).map((name) => `"${name}"`)
const GET = `select ${COLUMNS} from bookmarks where owner = $1 and id = $2`
const LIST = `select ${COLUMNS} from bookmarks where owner = $1 order by created desc, id desc limit $2`
const INSERT = `
  insert into bookmarks (owner, url, title, notes, tags, unread, "savedAt")
  values ($1, $2, $3, $4, $5, $6, $7) returning ${COLUMNS}`
const UPDATE = `
  update bookmarks set url = coalesce($3, url), title = coalesce($4, title),
    notes = coalesce($5, notes), tags = coalesce($6, tags), unread = coalesce($7, unread),
    "savedAt" = coalesce($8, "savedAt"), version = version + 1, modified = now()
  where owner = $1 and id = $2 returning ${COLUMNS}`

const app = Fastify()
app.decorateRequest('user', '')
app.addHook('onRequest', (request, reply, done) => {
  request.user = userOf(request.headers.authorization)
  if (request.user) done()
  else reply.code(401).send()
})

app.get(
  '/bookmarks/:id',
  { schema: { params, response: { 200: record } } },
  async ({ user, params }, reply) =>
    (await run('get', GET, [user, params.id]))[0] ?? reply.code(404).send(),
)

app.get(
  '/bookmarks',
  { schema: { querystring, response: { 200: { type: 'array', items: record } } } },
  ({ user, query }) => run('list', LIST, [user, query.limit]),
)

app.post(
  '/bookmarks',
  { schema: { body: CREATE, response: { 201: record } } },
  async ({ user, body }, reply) => {
    const { url, title = '', notes = '', tags = [], unread = false, savedAt } = body
    const [row] = await run('insert', INSERT, [user, url, title, notes, tags, unread, savedAt])
    return reply.code(201).send(row)
  },
)

app.patch(
  '/bookmarks/:id',
  { schema: { params, body: PATCH, response: { 200: record } } },
  async ({ user, params, body }, reply) => {
    const { url, title, notes, tags, unread, savedAt } = body
    const values = [user, params.id, url, title, notes, tags, unread, savedAt]
    return (await run('update', UPDATE, values))[0] ?? reply.code(404).send()
  },
)

console.log(await app.listen({ host: '127.0.0.1', port: 0 }))
