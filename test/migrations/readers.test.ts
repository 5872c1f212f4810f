import { describe, expect, test } from 'vitest'
import { Type, creator, defineRoles, ref, users, writeOnly } from '../../index.ts'
import { evolving } from '../support/evolving.ts'
import { expectProblem } from '../support/http.ts'
import { newTeam, setRoles } from '../support/teams.ts'
import { blog, feedOf, historyOf, text } from './blog.ts'

const { staff } = defineRoles('staff')

test("a renamed role still reads the events of a child whose parent's first have expired", async () => {
  const readBy = (role) =>
    blog({
      ownedBy: 'team',
      access: { read: role, create: role, update: role },
      replies: { access: { read: { through: 'postId' }, create: role } },
    })
  await using service = await evolving(readBy(staff))
  const { id: team, member } = await newTeam(service, { member: ['staff'] })
  const { id } = await member.create('posts', { slug: 'a' })
  await member.create('replies', { postId: id })
  await member.patch(`/v1/posts/${id}`, { slug: 'b' })
  await service.database.sql(`delete from typestate.events where type = 'posts.created'`)
  await service.evolve(readBy(defineRoles('crew').crew), { rename: ['role:staff=crew'] })
  expect(await feedOf(service.as(member, team), '?type=replies')).toHaveLength(1)
})

test('a backfilled creator or list of users must name users', async () => {
  const published = { readers: Type.Array(ref(users)) }
  await using service = await evolving(
    blog({ fields: { ids: Type.Array(Type.String({ format: 'uuid' })) } }),
  )
  const user = await service.user()
  const { id } = await user.create('posts', { slug: 'a', ids: [user.id, crypto.randomUUID()] })
  await user.post(`/v1/posts/${id}/to_published`)
  const drop = ['posts.ids']
  for (const [path, changes, words] of [
    ['author', { fields: { author: creator() } }, { drop, backfill: ['posts.author=id'] }],
    ['fans', { fields: { fans: published.readers } }, { drop, backfill: ['posts.fans=ids'] }],
    ['ids', { fields: { ids: published.readers } }, {}],
    [
      'published.readers',
      { states: { draft: {}, published } },
      { drop, backfill: ['posts.published.readers=ids'] },
    ],
  ]) {
    await expect(service.evolve(blog(changes), words)).rejects.toThrow(
      `an id in posts.${path} that is no user's`,
    )
  }
  await service.evolve(blog({ fields: { fans: published.readers } }), {
    drop,
    backfill: ['posts.fans=ids[:1]'],
  })
  expect(await service.as(user).all('/v1/posts')).toMatchObject([{ fans: [user.id] }])
})

test('members keep a renamed role, and do not get a dropped one back', async () => {
  const readBy = (role) => blog({ ownedBy: 'team', access: { read: role, create: 'members' } })
  await using service = await evolving(readBy(staff))
  const { id: team, member } = await newTeam(service, { member: ['staff'] })
  await member.create('posts', { slug: 'a' })
  const { crew, admin } = defineRoles('crew')

  await service.evolve(readBy(crew), { rename: ['role:staff=crew'] })
  expect(await service.as(member, team).all('/v1/posts')).toHaveLength(1)
  await service.evolve(readBy([]), { drop: ['role:crew'] })
  await service.evolve(readBy([crew, admin]), { open: ['posts'] })
  expect(await service.as(member, team).all('/v1/posts')).toEqual([])
})

describe("a shared record's copies", () => {
  const ofStaff = { ownedBy: 'service', access: { read: staff, create: staff, update: staff } }

  test('take a secret from the row, but only for those who can still read it', async () => {
    await using service = await evolving(blog({ ...ofStaff, fields: { pin: writeOnly(text) } }))
    const [stays, leaves] = [await service.user(), await service.user()]
    for (const user of [stays, leaves]) await setRoles(service, 'service', user, ['staff'])
    const kept = await service.keyed(stays, '/v1/posts', { slug: 'a', pin: '1234' })
    const lost = await service.keyed(leaves, '/v1/posts', { slug: 'b', pin: '5678' })
    await setRoles(service, 'service', leaves, [])
    await service.evolve(blog({ ...ofStaff, fields: { pin: text } }), { keep: ['posts.pin'] })

    expect((await kept.repeat()).body).toMatchObject({ pin: '1234' })
    expectProblem(await lost.repeat(), 410, 'answer_withdrawn')
  })

  test('are withdrawn from those whom a narrower rule leaves out', async () => {
    const access = { read: 'members', create: 'members' }
    await using service = await evolving(blog({ ownedBy: 'service', access }))
    const { repeat } = await service.keyed(await service.user(), '/v1/posts', { slug: 'a' })
    await service.evolve(blog({ ownedBy: 'service', access: { ...access, read: staff } }))
    expectProblem(await repeat(), 410, 'answer_withdrawn')
  })

  test('do not show a draft to more people by taking the state of their row', async () => {
    const states = (note) => ({ draft: {}, review: { note }, published: {} })
    const open = { ...ofStaff, visible: { published: 'members' } }
    await using service = await evolving(blog({ ...open, states: states(text) }))
    const [writer, reader] = [await service.user(), await service.user()]
    await setRoles(service, 'service', writer, ['staff'])
    const { id } = await writer.create('posts', { slug: 'unfit to print' })
    await writer.post(`/v1/posts/${id}/to_review`, { note: 'far too long' })
    await writer.patch(`/v1/posts/${id}`, { slug: 'fit' })
    await writer.post(`/v1/posts/${id}/to_published`)
    const stricter = states(Type.String({ maxLength: 3 }))
    await service.evolve(blog({ ...open, states: stricter }), { keep: ['posts.review.note'] })

    const slugs = (await historyOf(service.as(reader), id)).map(({ slug }) => slug)
    expect(new Set(slugs)).toEqual(new Set(['fit']))
    expect(await service.check()).toEqual([])
  })
})
