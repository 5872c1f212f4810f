import { randomBytes, randomInt } from 'node:crypto'
import { Type } from 'typestate-records'
import { schemasOf } from 'typestate-records/fastify'
import { api, app, ifFound, lax, open } from './app.ts'
import { articles, comments } from './resources.ts'
import { bySlug, commentOf, showArticle, showList, toAuthor } from './views.ts'

const article = Type.Omit(schemasOf(articles).create, ['authorId', 'key'], lax)
const comment = Type.Pick(schemasOf(comments).create, ['body'], lax)
const page = { limit: Type.Integer({ minimum: 1 }), offset: Type.Integer({ minimum: 0 }) }
const filters = { tag: Type.String(), author: Type.String(), favorited: Type.String() }
const params = Type.Object({ slug: Type.String() })
const search = { querystring: Type.Partial(Type.Object({ ...page, ...filters })) }
const feed = { querystring: Type.Partial(Type.Object(page)) }
const edit = { params, body: Type.Object({ article: Type.Partial(article) }) }
const remark = { params, body: Type.Object({ comment }) }
const numbered = { params: Type.Object({ slug: Type.String(), id: Type.Integer() }) }

app.get('/api/articles', { schema: search }, (request) =>
  api.read(request, open, async (tx) => {
    const { tag, author, favorited, limit, offset } = request.query
    const fan = favorited && (await ifFound(tx.profiles.get({ username: favorited })))
    const where = {
      ...(tag && { tagList: { contains: tag } }),
      ...(author && { authorId: { _is: { username: author } } }),
      ...(favorited && { favorites: { _some: { user: { in: fan ? [fan.user] : [] } } } }),
    }
    return showList(tx, { where, limit, offset })
  }),
)

app.get('/api/articles/feed', { schema: feed }, (request) =>
  api.read(request, (tx) => {
    const where = { authorId: { _is: { follows: { _some: { user: tx.userId } } } } }
    return showList(tx, { ...request.query, where })
  }),
)

app.post('/api/articles', { schema: { body: Type.Object({ article }) } }, (request, reply) =>
  api.write(request, async (tx) => {
    const { title, description, body, tagList } = request.body.article
    const { id: authorId } = await tx.profiles.get({ user: tx.userId })
    const key = randomBytes(6).toString('hex')
    await tx.articles.create({ title, description, body, tagList: tagList?.sort(), authorId, key })
    reply.code(201)
    return showArticle(tx, { key })
  }),
)

app.get('/api/articles/:slug', { schema: { params } }, (request) =>
  api.read(request, open, (tx) => showArticle(tx, bySlug(request.params))),
)

app.put('/api/articles/:slug', { schema: edit }, (request) =>
  api.write(request, async (tx) => {
    const { title, description, body, tagList } = request.body.article
    const { id } = await tx.articles.get(bySlug(request.params))
    await tx.articles.update(id, { title, description, body, tagList: tagList?.sort() })
    return showArticle(tx, bySlug(request.params))
  }),
)

app.delete('/api/articles/:slug', { schema: { params } }, async (request, reply) => {
  const key = bySlug(request.params)
  await api.write(request, async (tx) => tx.articles.delete((await tx.articles.get(key)).id))
  reply.code(204)
})

for (const method of ['post', 'delete'] as const) {
  app[method]('/api/articles/:slug/favorite', { schema: { params } }, (request) =>
    api.write(request, async (tx) => {
      const { id: articleId } = await tx.articles.get(bySlug(request.params))
      const favorite = { articleId, user: tx.userId }
      if (method === 'post') await tx.favorites.upsert(favorite, { on: ['articleId', 'user'] })
      else await ifFound(tx.favorites.get(favorite).then(({ id }) => tx.favorites.delete(id)))
      return showArticle(tx, bySlug(request.params))
    }),
  )
}

app.get('/api/articles/:slug/comments', { schema: { params } }, (request) =>
  api.read(request, open, async (tx) => {
    const { id: articleId } = await tx.articles.get(bySlug(request.params))
    const found = tx.comments.stream({ where: { articleId }, include: toAuthor(tx) })
    const comments = []
    for await (const each of found) comments.push(commentOf(each))
    return { comments }
  }),
)

app.post('/api/articles/:slug/comments', { schema: remark }, (request) =>
  api.write(request, async (tx) => {
    const { id: articleId } = await tx.articles.get(bySlug(request.params))
    const { id: authorId } = await tx.profiles.get({ user: tx.userId })
    const fields = { articleId, authorId, number: randomInt(2 ** 31) }
    const { id } = await tx.comments.create({ ...fields, body: request.body.comment.body })
    return { comment: commentOf(await tx.comments.get(id, { include: toAuthor(tx) })) }
  }),
)

app.delete('/api/articles/:slug/comments/:id', { schema: numbered }, (request, reply) =>
  api.write(request, async (tx) => {
    const { id: articleId } = await tx.articles.get(bySlug(request.params))
    await tx.comments.delete(await tx.comments.get({ articleId, number: request.params.id }))
    reply.code(204)
  }),
)

app.get('/api/tags', async (request) => {
  const used = await api.read(request, open, (tx) => tx.articles.aggregate({ by: ['tagList'] }))
  return { tags: used.groups.map(({ by }) => by.tagList) }
})
