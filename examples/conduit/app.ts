import { randomBytes } from 'node:crypto'
import cors from '@fastify/cors'
import Fastify, { type FastifyError, type FastifyRequest } from 'fastify'
import { SignJWT, jwtVerify } from 'jose'
import { Problem, isProblem, service } from 'typestate-records'
import { type Identity, type TypeBoxTypeProvider, records } from 'typestate-records/fastify'
import { resources } from './resources.ts'

const options = { logger: { level: 'warn' }, pluginTimeout: 0 } // A first start makes a database.
const routerOptions = { ignoreTrailingSlash: true }
export const app = Fastify({ ...options, routerOptions }).withTypeProvider<TypeBoxTypeProvider>()
export const open = { access: 'anyone' } as const
export const lax = { additionalProperties: true } // Front ends send all that their forms hold.
export const api = records({
  url: process.env.DATABASE_URL,
  dataDir: process.env.DATA_DIR,
  migrations: `${import.meta.dirname}/migrations`,
  resources,
  authenticate,
  generatedRoutes: false,
})
await app.register(cors, { methods: '*' }).register(api)

// An upsert leaves a `createOnly` field as it is, so every start gets the key that the first made.
const fresh = { purpose: 'tokens', value: randomBytes(32).toString('hex') }
const secret = await api.db.write(service, (tx) => tx.keys.upsert(fresh, { on: 'purpose' }))
const key = Buffer.from(secret.value, 'hex')

export const tokenIn = ({ headers }: FastifyRequest): string =>
  headers.authorization?.match(/^Token (.+)/i)?.[1] ?? ''
export const tokenFor = (user: string): Promise<string> =>
  new SignJWT({ user }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('30d').sign(key)

async function authenticate(request: FastifyRequest): Promise<Identity | undefined> {
  return (await jwtVerify<Identity>(tokenIn(request), key).catch(() => undefined))?.payload
}

export const ifFound = <T>(attempt: Promise<T>): Promise<T | undefined> =>
  attempt.catch((error) => (isProblem(error, 'not_found') ? undefined : attempt))

// RealWorld's clients name JSON even where they send no body.
app.addHook('onRequest', ({ headers }, _reply, done) => {
  const isEmpty = !Number(headers['content-length']) && !headers['transfer-encoding']
  if (isEmpty) delete headers['content-type']
  done()
})

app.setErrorHandler((error: FastifyError, request, reply) => {
  const status = error instanceof Problem ? error.status : (error.statusCode ?? 500)
  if (status >= 500) request.log.error(error)
  const errors = { body: [status === 500 ? 'Something went wrong.' : error.message] }
  reply.code([400, 409].includes(status) ? 422 : status).send(status === 401 ? '' : { errors })
})
