import { type ScryptOptions, randomUUID, scrypt, timingSafeEqual } from 'node:crypto'
import { promisify } from 'node:util'
import { type Can, Problem, Type, type UserId, service } from 'typestate-records'
import { schemasOf } from 'typestate-records/fastify'
import { api, app, ifFound, lax, open, tokenFor, tokenIn } from './app.ts'
import { accounts, profiles } from './resources.ts'
import { showProfile } from './views.ts'

const { email } = schemasOf(accounts).create.properties
const { username, bio, image } = schemasOf(profiles).create.properties
const password = Type.String({ minLength: 1 })
const user = Type.Object({ username, email, bio, image, password: Type.String() })
const signUp = { body: Type.Object({ user: Type.Object({ username, email, password }, lax) }) }
const signIn = { body: Type.Object({ user: Type.Object({ email, password }, lax) }) }
const edit = { body: Type.Object({ user: Type.Partial(user, { ...lax, minProperties: 1 }) }) }
const named = { params: Type.Object({ username: Type.String() }) }

const derive = promisify<string, string, number, ScryptOptions, Buffer>(scrypt)
const hash = async (password: string, salt: string = randomUUID()): Promise<string> =>
  `${salt}:${(await derive(password.normalize(), salt, 32, { N: 2 ** 14, p: 5 })).toString('hex')}`
const matches = async (password: string, stored: string): Promise<boolean> =>
  timingSafeEqual(Buffer.from(await hash(password, stored.split(':')[0])), Buffer.from(stored))

type Own = Can<typeof accounts | typeof profiles, 'read'> & { userId: UserId }
async function showUser(tx: Own, token: string): Promise<object> {
  const { email } = await tx.accounts.get({ user: tx.userId })
  const { username, bio, image } = await tx.profiles.get({ user: tx.userId })
  return { user: { email, token, username, bio, image } }
}

app.post('/api/users', { schema: signUp }, async (request, reply) => {
  const { username, email, password } = request.body.user
  const passwordHash = await hash(password)
  const name = randomUUID() // What tokens and the library know them by, since a username can change.
  const user = await api.db.ensureUser(name)
  const signedUp = api.db.write(service, async (tx) => {
    await tx.accounts.create({ user, email, passwordHash })
    await tx.profiles.create({ user, username })
  })
  await signedUp.catch(() => api.db.eraseUser(user).then(() => signedUp)) // Undo, then rethrow.
  reply.code(201)
  return api.db.read(user, async (tx) => showUser(tx, await tokenFor(name)))
})

app.post('/api/users/login', { schema: signIn }, async (request) => {
  const { email, password } = request.body.user
  const account = await api.db.read(service, (tx) =>
    ifFound(tx.accounts.get({ email }, { include: { user: true } })),
  )
  if (!account || !(await matches(password, account.passwordHash)))
    throw new Problem('unauthenticated', 'The email or the password is wrong.')
  const token = await tokenFor(account.include.user.name)
  return api.db.read(account.user, (tx) => showUser(tx, token))
})

app.get('/api/user', (request) => api.read(request, (tx) => showUser(tx, tokenIn(request))))

app.put('/api/user', { schema: edit }, async (request) => {
  const { username, bio, image, email, password } = request.body.user
  const passwordHash = password ? await hash(password) : undefined // A blank keeps the old one.
  return api.write(request, async (tx) => {
    const me = { user: tx.userId }
    await tx.accounts.update((await tx.accounts.get(me)).id, { email, passwordHash })
    await tx.profiles.update((await tx.profiles.get(me)).id, { username, bio, image })
    return showUser(tx, tokenIn(request))
  })
})

app.get('/api/profiles/:username', { schema: named }, (request) =>
  api.read(request, open, (tx) => showProfile(tx, request.params)),
)

for (const method of ['post', 'delete'] as const) {
  app[method]('/api/profiles/:username/follow', { schema: named }, (request) =>
    api.write(request, async (tx) => {
      const follow = { profileId: (await tx.profiles.get(request.params)).id, user: tx.userId }
      if (method === 'post') await tx.follows.upsert(follow, { on: ['profileId', 'user'] })
      else await ifFound(tx.follows.get(follow).then(({ id }) => tx.follows.delete(id)))
      return showProfile(tx, request.params)
    }),
  )
}
