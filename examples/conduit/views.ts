import type { Among, Can, ListOptions, Page, Read, UserId } from 'typestate-records'
import type { articles, comments, favorites, follows, profiles } from './resources.ts'

type Open = typeof articles | typeof favorites | typeof follows | typeof profiles
type Reader = Can<Open, 'read'> & { userId: UserId | undefined }
type Profile = Read<typeof profiles> & { include: { follows: Page<unknown> } }
type Authored = { created: string; modified: string; include: { authorId: Profile | null } }
type Summary = Omit<Read<typeof articles>, 'body'> & { include: { favorites: Page<unknown> } }
type Query = ListOptions<typeof articles, Among<Open>>

/** Finds the caller's own follow or favorite. A visitor has none. */
const mine = ({ userId }: Reader) => ({ where: { user: { in: userId ? [userId] : [] } } }) as const
export const toAuthor = (tx: Reader) => ({ authorId: { include: { follows: mine(tx) } } }) as const

/** A slug ends in the article's key, and only that is looked up: links outlast a new title. */
export const bySlug = ({ slug }: { slug: string }) => ({ key: slug.replace(/^.*-/, '') }) as const

function profileOf({ username, bio, image, include }: Profile): object {
  return { username, bio, image, following: include.follows.items.length > 0 }
}

function bylineOf({ created, modified, include: { authorId: author } }: Authored): object {
  return { createdAt: created, updatedAt: modified, author: author && profileOf(author) }
}

export function commentOf(comment: Read<typeof comments> & Authored): object {
  return { id: comment.number, body: comment.body, ...bylineOf(comment) }
}

function summaryOf(article: Summary & Authored, favoritesCount = 0): object {
  const { key, title, description, tagList, include } = article
  const plain = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().slice(0, 80)
  const slug = [...(plain.match(/[a-z\d]+/g) ?? []), key].join('-')
  const favorited = include.favorites.items.length > 0
  return { slug, title, description, tagList, favorited, favoritesCount, ...bylineOf(article) }
}

export async function showProfile(tx: Reader, key: { username: string }): Promise<object> {
  return { profile: profileOf(await tx.profiles.get(key, { include: { follows: mine(tx) } })) }
}

export async function showArticle(tx: Reader, key: { key: string }): Promise<object> {
  const found = await tx.articles.get(key, { include: { ...toAuthor(tx), favorites: mine(tx) } })
  const count = await tx.favorites.count({ where: { articleId: found.id } })
  return { article: { ...summaryOf(found, count), body: found.body } }
}

/** One statement reads the page with its authors, and one more counts its favorites. */
export async function showList(tx: Reader, { where, offset, limit = 20 }: Query): Promise<object> {
  const page = { where, offset, limit: Math.min(limit, 1000), count: true } as const
  const fields = ['authorId', 'key', 'title', 'description', 'tagList'] as const
  const include = { ...toAuthor(tx), favorites: mine(tx) }
  const { items, total: articlesCount } = await tx.articles.list({ ...page, fields, include })
  const ofPage = { where: { articleId: { in: items.map(({ id }) => id) } }, limit: page.limit }
  const { groups } = await tx.favorites.aggregate({ ...ofPage, by: ['articleId'] })
  const counts = new Map(groups.map(({ by, count }) => [by.articleId, count]))
  return { articles: items.map((each) => summaryOf(each, counts.get(each.id))), articlesCount }
}
