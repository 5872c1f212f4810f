import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { resources } from '../../examples/conduit/resources.ts'
import { openDatabase, service, visitor as anyVisitor } from '../../index.ts'
import { createDatabase } from '../support/database.ts'
import { ROOT, scratch } from '../support/process.ts'
import { startProxy } from '../support/proxy.ts'
import { startConduit } from './conduit-client.ts'

const FOLDER = join(ROOT, 'examples/conduit')

let database, proxy, conduit, visitor, writer, reader

beforeAll(async () => {
  database = await createDatabase()
  proxy = await startProxy(database.url)
  conduit = await startConduit({ DATABASE_URL: proxy.url })
  visitor = conduit.as()
  ;[writer, reader] = await Promise.all([conduit.signUp('writer'), conduit.signUp('reader')])
})

afterAll(async () => {
  for (const each of [conduit, proxy, database]) await each?.[Symbol.asyncDispose]()
})

const refusal = (status: number, words = '') => ({
  status,
  errors: { body: expect.arrayContaining([expect.stringContaining(words)]) },
})
const profileOf = ({ username }, following = false) => ({ username, bio: '', image: '', following })
const titles = ({ articles }) => articles.map(({ title }) => title)
const fiftyTimes = async (call) =>
  new Set((await Promise.all(Array.from({ length: 50 }, call))).map(({ status }) => status))
const time = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/)

describe('users', () => {
  test('sign up, sign in with the email in any case, and read themselves', async () => {
    const shown = { username: 'newcomer', email: 'newcomer@example.com', bio: '', image: '' }
    const user = { ...shown, token: expect.stringMatching(/^[\w-]+\.[\w-]+\.[\w-]+$/) }
    const details = { username: shown.username, email: shown.email, password: 'a long one' }
    expect(await visitor.post('/users', { user: details })).toEqual({ status: 201, user })

    const signedIn = await visitor.post('/users/login', {
      user: { email: 'NewComer@example.com', password: details.password },
    })
    expect(signedIn).toEqual({ status: 200, user })
    expect(await conduit.as(signedIn.user.token).get('/user')).toEqual({ status: 200, user })
  })

  test('a wrong password and an unknown email get the same answer', async () => {
    for (const user of [
      { email: writer.email, password: reader.password },
      { email: 'nobody@example.com', password: writer.password },
    ]) {
      expect(await visitor.post('/users/login', { user })).toEqual({ status: 401 })
    }
  })

  test('a taken email or username is refused in any case, and leaves nothing behind', async () => {
    const stored = () =>
      database.sql(
        `select (select count(*) from typestate.users where name <> '') as users,
                (select count(*) from records.accounts) as accounts`,
      )
    const before = await stored()
    for (const field of ['email', 'username']) {
      const taken = { [field]: writer[field].toUpperCase() }
      const user = { username: 'free', email: 'free@example.com', password: 'secret', ...taken }
      expect(await visitor.post('/users', { user })).toEqual(refusal(422, field))
      expect(await reader.put('/user', { user })).toEqual(refusal(422, field))
    }
    expect(await stored()).toEqual(before)
    expect((await reader.get('/user')).user.email).toBe(reader.email)
  })

  test('a renamed user keeps their token, articles and followers', async () => {
    const user = await conduit.signUp('mover')
    const { slug } = await user.publish()
    await reader.post(`/profiles/${user.username}/follow`)
    const shown = { username: 'möved on', bio: 'Elsewhere', image: 'https://example.com/a.png' }
    const email = 'moved@example.com'

    expect(await user.put('/user', { user: { ...shown, email } })).toEqual({
      status: 200,
      user: { ...shown, email, token: user.token },
    })
    const profile = { ...shown, following: true }
    expect((await reader.get(`/articles/${slug}`)).article.author).toEqual(profile)
    expect(await reader.get(`/profiles/${shown.username}`)).toEqual({ status: 200, profile })
    expect(await reader.get(`/profiles/${user.username}`)).toEqual(refusal(404))
    expect((await user.get('/user')).user.username).toBe(shown.username)
  })

  test('a new password replaces the old, and neither is stored', async () => {
    const { email, password, put } = await conduit.signUp('careful')
    const signIn = async (password) =>
      (await visitor.post('/users/login', { user: { email, password } })).status
    await put('/user', { user: { password: 'another password' } })
    await put('/user', { user: { bio: 'Leaves the password as it is' } })

    expect([await signIn(password), await signIn('another password')]).toEqual([401, 200])
    expect(JSON.stringify(await database.sql('select * from records.accounts'))).not.toContain(
      ' password',
    )
  })

  test('an edit changes only what it names, and may send back all that was read', async () => {
    const { user } = await (await conduit.signUp('editor')).get('/user')
    const { put } = conduit.as(user.token)
    await put('/user', { user: { ...user, bio: 'Kept' } })
    const image = 'https://example.com/b.png'
    expect((await put('/user', { user: { image } })).user).toEqual({ ...user, bio: 'Kept', image })
  })

  test("a settings form's empty password keeps the old one, and a null empties a field", async () => {
    const { email, password, put } = await conduit.signUp('settler')
    await put('/user', { user: { bio: 'Gone', image: 'https://example.com/c.png' } })
    const edited = await put('/user', { user: { email, password: '', bio: null, image: null } })
    expect(edited).toMatchObject({ status: 200, user: { bio: '', image: '' } })
    expect((await visitor.post('/users/login', { user: { email, password } })).status).toBe(200)
  })

  test('following is for each caller, however often it is asked for', async () => {
    const path = `/profiles/${writer.username}`
    const [followed, unfollowed] = [true, false].map((following) => ({
      status: 200,
      profile: profileOf(writer, following),
    }))
    expect(await fiftyTimes(() => reader.post(`${path}/follow`))).toEqual(new Set([200]))
    expect(await reader.post(`${path}/follow`)).toEqual(followed)
    expect(await writer.delete(`${path}/follow`)).toEqual(unfollowed)
    expect(await reader.get(path)).toEqual(followed)
    expect(await visitor.get(path)).toEqual(unfollowed)

    expect(await fiftyTimes(() => reader.delete(`${path}/follow`))).toEqual(new Set([200]))
    expect(await reader.get(path)).toEqual(unfollowed)
  })
})

describe('articles', () => {
  test('one is read by anyone, and two may have one title', async () => {
    const fields = { title: 'Crème brûlée, at home!', tagList: ['sweet', 'eggs'] }
    const [first, second] = [await writer.publish(fields), await writer.publish(fields)]

    expect(first).toEqual({
      title: fields.title,
      tagList: ['eggs', 'sweet'],
      slug: expect.stringMatching(/^creme-brulee-at-home-\w+$/),
      description: 'Leaves',
      body: 'Steep them.',
      createdAt: time,
      updatedAt: first.createdAt,
      favorited: false,
      favoritesCount: 0,
      author: profileOf(writer),
    })
    expect(second.slug).not.toBe(first.slug)
    expect(await visitor.get(`/articles/${first.slug}`)).toEqual({ status: 200, article: first })
  })

  test.each(['茶について', '?!', 'feed', 'long '.repeat(40)])(
    'the title %.20s makes a slug that leads to it',
    async (title) => {
      const article = await writer.publish({ title })
      expect(await visitor.get(`/articles/${article.slug}`)).toEqual({ status: 200, article })
    },
  )

  test('a new title makes a new slug, and old links still lead there', async () => {
    const before = await writer.publish({ tagList: ['kept'] })
    // A front end sends back all that it read.
    const edited = await writer.put(`/articles/${before.slug}`, {
      article: { ...before, title: 'On coffee' },
    })
    const slug = before.slug.replace('on-tea', 'on-coffee')

    expect(edited).toEqual({
      status: 200,
      article: { ...before, title: 'On coffee', slug, updatedAt: time },
    })
    expect(edited.article.updatedAt > before.updatedAt).toBe(true)
    expect(await visitor.get(`/articles/${slug}`)).toEqual(edited)
    expect(await visitor.get(`/articles/${before.slug}`)).toEqual(edited)
  })

  test('keys that a form adds are ignored, also those that would name another', async () => {
    const user = { username: 'formal', email: 'formal@example.com', password: 'a', again: 'a' }
    expect((await visitor.post('/users', { user })).status).toBe(201)
    expect((await visitor.post('/users/login', { user })).status).toBe(200)

    const extra = { author: {}, authorId: 'another', key: 'chosen', number: 7 }
    const { slug, author } = await writer.publish(extra)
    expect([slug.endsWith('chosen'), author]).toEqual([false, profileOf(writer)])
    const answer = await reader.post(`/articles/${slug}/comments`, {
      comment: { body: 'A', ...extra },
    })
    expect(answer).toMatchObject({ status: 200, comment: { author: profileOf(reader) } })
  })

  test('an edit leaves what it does not name', async () => {
    const before = await writer.publish({ tagList: ['kept'] })
    const edited = await writer.put(`/articles/${before.slug}`, { article: { body: 'Wait.' } })
    expect(edited.article).toEqual({ ...before, body: 'Wait.', updatedAt: time })

    const tagged = await writer.put(`/articles/${before.slug}`, {
      article: { tagList: ['b', 'a'] },
    })
    expect(tagged.article).toEqual({ ...edited.article, tagList: ['a', 'b'], updatedAt: time })
  })

  test('only the author edits or deletes one, and its comments and favorites go with it', async () => {
    const article = await writer.publish()
    const path = `/articles/${article.slug}`
    expect(await reader.put(path, { article: { body: 'Boil them.' } })).toEqual(refusal(403))
    expect(await reader.delete(path)).toEqual(refusal(403))
    expect(await visitor.get(path)).toEqual({ status: 200, article })

    await reader.post(`${path}/comments`, { comment: { body: 'Soon gone' } })
    await reader.post(`${path}/favorite`)
    expect(await writer.delete(path)).toEqual({ status: 204 })
    expect(await visitor.get(path)).toEqual(refusal(404))
    expect(await visitor.get(`${path}/comments`)).toEqual(refusal(404))
    expect(await reader.post(`${path}/favorite`)).toEqual(refusal(404))
    expect(await database.sql(`select from records.comments where body = 'Soon gone'`)).toEqual([])
  })

  test('a favorite counts once for each user, and is no edit', async () => {
    const article = await writer.publish()
    const path = `/articles/${article.slug}`
    const shown = (favorited, favoritesCount) => ({
      status: 200,
      article: { ...article, favorited, favoritesCount },
    })
    expect(await fiftyTimes(() => reader.post(`${path}/favorite`))).toEqual(new Set([200]))
    expect(await reader.post(`${path}/favorite`)).toEqual(shown(true, 1))
    expect(await writer.get(path)).toEqual(shown(false, 1))
    expect(await writer.post(`${path}/favorite`)).toEqual(shown(true, 2))
    expect(await visitor.get(path)).toEqual(shown(false, 2))

    expect(await fiftyTimes(() => reader.delete(`${path}/favorite`))).toEqual(new Set([200]))
    expect(await reader.delete(`${path}/favorite`)).toEqual(shown(false, 1))
  })

  test('comments have integer ids, come newest first, and are deleted only by their author', async () => {
    const [path, elsewhere] = [await writer.publish(), await writer.publish()].map(
      ({ slug }) => `/articles/${slug}/comments`,
    )
    const first = await reader.post(path, { comment: { body: 'How long?' } })
    const second = await writer.post(path, { comment: { body: 'Three minutes.' } })
    const { id } = first.comment
    expect(first).toEqual({
      status: 200,
      comment: {
        id,
        body: 'How long?',
        createdAt: time,
        updatedAt: time,
        author: profileOf(reader),
      },
    })
    expect(id).toSatisfy(Number.isInteger)
    expect(await visitor.get(path)).toEqual({
      status: 200,
      comments: [second.comment, first.comment],
    })

    expect(await writer.delete(`${path}/${id}`)).toEqual(refusal(403))
    expect(await reader.delete(`${elsewhere}/${id}`)).toEqual(refusal(404))
    expect(await reader.delete(`${path}/${id}`)).toEqual({ status: 204 })
    expect(await reader.delete(`${path}/${id}`)).toEqual(refusal(404))
    expect((await reader.get(path)).comments).toEqual([second.comment])
  })

  test('all comments are listed, and not only a page of them', async () => {
    const path = `/articles/${(await writer.publish()).slug}/comments`
    const comment = () => reader.post(path, { comment: { body: 'Again' } })
    await Promise.all([fiftyTimes(comment), comment()])
    expect(new Set((await visitor.get(path)).comments.map(({ id }) => id)).size).toBe(51)
  })
})

describe('lists', () => {
  let author, fan, newest

  beforeAll(async () => {
    ;[author, fan] = await Promise.all([conduit.signUp('author'), conduit.signUp('fan')])
    for (let n = 1; n <= 25; n++) {
      newest = await author.publish({
        title: `${n}`,
        tagList: n % 10 ? ['daily'] : ['daily', 'round'],
      })
      if (n % 5 === 0) await fan.post(`/articles/${newest.slug}/favorite`)
    }
    await fan.post(`/profiles/${author.username}/follow`)
  })

  test('have the newest 20 with no body, as the caller sees them, and count all', async () => {
    const { body: _, ...listed } = { ...newest, favoritesCount: 1 }
    const page = await visitor.get('/articles')
    const [{ count }] = await database.sql('select count(*)::int from records.articles')

    expect([page.articles.length, page.articlesCount]).toEqual([20, count])
    expect(page.articles[0]).toEqual(listed)
    expect(page.articles[1]).toMatchObject({ title: '24', favoritesCount: 0 })
    expect((await fan.get('/articles')).articles[0]).toEqual({
      ...listed,
      favorited: true,
      author: profileOf(author, true),
    })
  })

  test.each([
    ['tag=round', ['20', '10'], 2],
    ['tag=roun', [], 0],
    ['author=AUTHOR&limit=2&offset=3', ['22', '21'], 25],
    ['author=AUTHOR&offset=25&limit=5000', [], 25],
    ['favorited=FAN', ['25', '20', '15', '10', '5'], 5],
    ['favorited=FAN&author=AUTHOR&tag=round&limit=1', ['20'], 2],
    ['tag=&author=AUTHOR&favorited=&limit=1', ['25'], 25],
    ['favorited=AUTHOR', [], 0],
    ['author=FAN', [], 0],
    ['author=nobody', [], 0],
    ['favorited=nobody', [], 0],
  ])('?%s', async (query, expected, count) => {
    const page = await visitor.get(
      `/articles?${query.replace('AUTHOR', author.username).replace('FAN', fan.username)}`,
    )
    expect([titles(page), page.articlesCount]).toEqual([expected, count])
  })

  test('the feed has the articles of those whom the caller follows', async () => {
    const page = await fan.get('/articles/feed?limit=2&offset=1')
    expect([titles(page), page.articlesCount]).toEqual([['24', '23'], 25])
    expect(await author.get('/articles/feed')).toEqual({
      status: 200,
      articles: [],
      articlesCount: 0,
    })
  })

  test('tags come once each, the most used first', async () => {
    const { status, tags } = await visitor.get('/tags')
    expect([status, tags[0], tags.length]).toEqual([200, 'daily', new Set(tags).size])
    expect(tags).toContain('round')
  })

  test.each(['/articles', '/articles/feed'])(
    '%s takes as many round trips for 25 articles as for 2',
    async (path) => {
      // The least of a few, as a new connection, a recheck of the user or the worker may add some.
      const tripsFor = async (limit: number) => {
        const counts = []
        while (counts.length < 5) {
          const before = proxy.roundTrips
          expect((await fan.get(`${path}?limit=${limit}`)).articles).toHaveLength(limit)
          counts.push(proxy.roundTrips - before)
        }
        return Math.min(...counts)
      }
      expect([await tripsFor(2), await tripsFor(25)]).toEqual([3, 3])
    },
  )
})

describe('refusals', () => {
  test.each([
    ['get', '/user'],
    ['put', '/user', { user: { bio: 'A' } }],
    ['post', '/profiles/any/follow'],
    ['delete', '/profiles/any/follow'],
    ['get', '/articles/feed'],
    ['post', '/articles', { article: { title: 'A', description: 'B', body: 'C' } }],
    ['put', '/articles/any', { article: { title: 'A' } }],
    ['delete', '/articles/any'],
    ['post', '/articles/any/comments', { comment: { body: 'A' } }],
    ['delete', '/articles/any/comments/1'],
    ['post', '/articles/any/favorite'],
    ['delete', '/articles/any/favorite'],
  ])('%s %s is a 401 to a visitor', async (method, path, body?) => {
    expect(await visitor[method](path, body)).toEqual({ status: 401 })
  })

  test("a token with another's name put in is a 401, and no visitor's", async () => {
    const [head, , signature] = reader.token.split('.')
    const altered = conduit.as([head, writer.token.split('.')[1], signature].join('.'))
    expect(await altered.get('/user')).toEqual({ status: 401 })
    expect(await altered.get('/articles')).toEqual({ status: 401 })
  })

  test.each([
    ['post', '/users', { user: { username: 'a', email: 'a', password: 'a' } }, 'email'],
    [
      'post',
      '/users',
      { user: { username: 'a/b', email: 'a@example.com', password: 'a' } },
      'username',
    ],
    ['post', '/users/login', { user: { email: 'a@example.com' } }, 'password'],
    [
      'post',
      '/users',
      { user: { username: 'a', email: 'a@example.com', password: '' } },
      'password',
    ],
    ['put', '/user', { user: {} }, 'user'],
    ['post', '/articles', { article: { title: 7, description: 'B', body: 'C' } }, 'title'],
    ['post', '/articles', { article: { title: 'A\0', description: 'B', body: 'C' } }, 'title'],
    ['post', '/articles', '{"article":', 'JSON'],
    ['post', '/articles/any/comments', { comment: { body: '' } }, 'body'],
    ['delete', '/articles/any/comments/first', undefined, 'id'],
    ['delete', '/articles/any/comments/1.5', undefined, 'id'],
    ['get', '/articles?limit=true', undefined, 'limit'],
    ['get', '/articles?offset=1e30', undefined, 'offset'],
    ['get', '/articles?limit=0', undefined, 'limit'],
    ['get', '/articles/feed?offset=-1', undefined, 'offset'],
  ])('%s %s %j is a 422 that names the fault', async (method, path, body, name) => {
    expect(await writer[method](path, body)).toEqual(refusal(422, name))
  })

  test('no generated route is served', async () => {
    const root = new URL(conduit.address).origin
    const headers = { authorization: `Token ${reader.token}` }
    for (const path of ['/v1/accounts', '/v1/users', '/api/v1/accounts', '/openapi.json']) {
      expect((await fetch(root + path, { headers })).status).toBe(404)
    }
  })

  test('the rules alone keep accounts and the key private, and each author to their name', async () => {
    const migrations = join(FOLDER, 'migrations')
    await using db = await openDatabase({ url: database.url, resources, migrations })
    const [mine, theirs] = await db.read(service, async (tx) => [
      await tx.profiles.get({ username: reader.username }),
      await tx.profiles.get({ username: writer.username }),
    ])
    await db.read(mine.user, async (tx) => {
      expect((await tx.accounts.list()).items.map(({ email }) => email)).toEqual([reader.email])
      expect(await tx.keys.count()).toBe(0)
    })
    await expect(db.read(anyVisitor, (tx) => tx.accounts.list())).rejects.toThrow()
    const article = { authorId: theirs.id, key: 'a', title: 'A', description: 'B', body: 'C' }
    for (const work of [
      (tx) => tx.articles.create(article),
      (tx) => tx.profiles.update(theirs.id, { bio: 'A' }),
    ]) {
      await expect(db.write(mine.user, work)).rejects.toMatchObject({ code: 'forbidden' })
    }
  })
})

test('a front end may be on another origin, and end a path with a slash', async () => {
  const headers = { origin: 'http://localhost:4200' }
  const asked = await fetch(`${conduit.address}/user`, {
    method: 'OPTIONS',
    headers: {
      ...headers,
      'access-control-request-method': 'PUT',
      'access-control-request-headers': 'authorization',
    },
  })
  expect(Object.fromEntries(asked.headers)).toMatchObject({
    'access-control-allow-origin': '*',
    'access-control-allow-methods': '*',
    'access-control-allow-headers': 'authorization',
  })
  const refused = await fetch(`${conduit.address}/user/`, { headers })
  expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([401, '*'])
})

test('on its own database it has its own key, stops on a signal, and starts again as it was', async () => {
  await using folder = await scratch()
  const env = { DATA_DIR: folder.path }
  await using first = await startConduit(env)
  const { token, username } = await first.signUp('returner')
  expect(first.address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/api$/)
  expect(await conduit.as(token).get('/articles')).toEqual({ status: 401 })

  const lock = join(folder.path, 'postgres/postmaster.pid')
  expect(existsSync(lock)).toBe(true)
  expect(await first.stop('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
  expect(existsSync(lock)).toBe(false)

  await using second = await startConduit(env)
  expect((await second.as(token).get('/user')).user.username).toBe(username)
  expect(await second.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
})

test('it is under 400 lines', () => {
  const sources = readdirSync(FOLDER).filter((name) => name.endsWith('.ts'))
  const text = sources.map((name) => readFileSync(join(FOLDER, name), 'utf8')).join('')
  expect(text.match(/\n/g).length).toBeLessThan(400)
})
