// Feathers on Koa with the stock Knex adapter. A hook checks the token, since Feathers' own
// authentication has no cache and by default loads the user on every request.
import { once } from 'node:events'
import { NotAuthenticated } from '@feathersjs/errors'
import { feathers } from '@feathersjs/feathers'
import { KnexService } from '@feathersjs/knex'
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa'
import { Ajv, addFormats, getValidator, hooks } from '@feathersjs/schema'
import knex from 'knex'
import { CREATE, PATCH, userOf } from './common.js'

const { DATABASE_URL, POOL_SIZE } = process.env
const size = Number(POOL_SIZE)
const Model = knex({ client: 'pg', connection: DATABASE_URL, pool: { min: size, max: size } })

const ajv = addFormats(new Ajv())
const validate = (schema) => hooks.validateData(getValidator(schema, ajv))

function restrictToOwner({ params }) {
  const owner = userOf(params.headers.authorization)
  if (!owner) throw new NotAuthenticated()
  params.query = { ...params.query, owner }
}

function readSort({ params: { query } }) {
  for (const field in query.$sort) query.$sort[field] = Number(query.$sort[field])
}

function setOwner({ data, params }) {
  data.owner = params.query.owner
}

function setModified({ data }) {
  data.modified = new Date()
}

const app = koa(feathers())
app.use(errorHandler())
app.use(bodyParser())
app.configure(rest())
// Pagination would add a count of the user's rows to every list.
app.use('bookmarks', new KnexService({ Model, name: 'bookmarks', paginate: false }))
app.service('bookmarks').hooks({
  before: {
    all: [restrictToOwner],
    find: [readSort],
    create: [validate(CREATE), setOwner],
    patch: [validate(PATCH), setModified],
  },
})

const server = await app.listen(0, '127.0.0.1')
if (!server.listening) await once(server, 'listening')
console.log(`http://127.0.0.1:${server.address().port}`)
