import { describe, expect, test } from 'vitest'
import { feedFor } from '../../db/feed/user-feed.ts'
import { storeFor } from '../../db/store/methods.ts'
import {
  Type,
  creator,
  defineResource,
  defineRoles,
  ref,
  service as theService,
  users,
} from '../../index.ts'
import { roles as logins } from '../support/database.ts'
import { evolving } from '../support/evolving.ts'
import { expectProblem } from '../support/http.ts'
import { newTeam } from '../support/teams.ts'
import { blog, feedOf, historyOf, text } from './blog.ts'

const author = { field: 'author' }
const { staff } = defineRoles('staff')

const BOTH = ['posts', 'replies']
const idsOf = async (caller, path) => (await caller.all(path)).map(({ id }) => id)

describe("a user's records become the service's", () => {
  const shared = {
    ownedBy: 'service',
    fields: { author: creator() },
    access: { read: author, create: 'members', update: author, delete: author },
    visible: { published: 'members' },
    replies: { ownedBy: 'user' },
  }
  const words = { backfill: ['posts.author=owner'], open: ['posts'] }

  test.each(logins)('with their author, history, search and replays (%s)', async (role) => {
    await using service = await evolving(blog(), { role })
    const [writer, reader] = [await service.user(), await service.user()]
    const post = await service.keyed(writer, '/v1/posts', { slug: 'first light' })
    await writer.post(`/v1/posts/${post.id}/to_published`)
    const draft = await writer.create('posts', { slug: 'second light' })
    const reply = await writer.create('replies', { postId: post.id })
    const { next } = (await writer.get('/v1/events')).body

    await expect(service.evolve(blog(shared))).rejects.toThrow(
      /--backfill "posts.author=owner"[^]*--open posts/,
    )
    await service.evolve(blog(shared), words)

    const carried = { owner: theService.id, author: writer.id }
    const [asWriter, asReader] = [service.as(writer), service.as(reader)]
    expect(await asReader.all('/v1/posts?q=light')).toMatchObject([{ id: post.id, ...carried }])
    expect(await idsOf(asWriter, '/v1/posts?q=second')).toEqual([draft.id])
    expect(await historyOf(asWriter, post.id)).toMatchObject([carried, carried])
    expect(await historyOf(asReader, post.id)).toMatchObject([{ state: 'published' }])
    expect((await post.repeat()).body).toMatchObject({ id: post.id, ...carried })
    expect(await feedOf(service.as(writer, 'service'))).toHaveLength(3)
    expect(await feedOf(asWriter)).toMatchObject([{ record: reply }])
    expect(await feedOf(asWriter, `?after=${next}`)).toEqual([])
    const stale = await asWriter.patch(`/v1/posts/${draft.id}`, {}, { 'if-match': '"1"' })
    expect(stale.status).toBe(412)
    expect([await service.check(), service.warnings]).toEqual([[], []])
  })

  test('unless two of them have one key, which a backfill can mend', async () => {
    await using service = await evolving(blog())
    const ids = []
    for (const user of [await service.user(), await service.user()])
      ids.push((await user.create('posts', { slug: 'hello' })).id)

    await expect(service.evolve(blog(shared), words)).rejects.toThrow(
      `Some posts of one owner have the same slug: ${ids.join(', ')}.`,
    )
    const backfill = [...words.backfill, `posts.slug=slug || '-' || owner`]
    await service.evolve(blog(shared), { ...words, backfill })
    expect(await service.check()).toEqual([])
  })

  test('and whoever may not read them then loses their past too', async () => {
    const assigned = {
      states: { draft: {}, review: { reviewer: ref(users) } },
      assignee: { review: 'reviewer' },
    }
    await using service = await evolving(blog(assigned))
    const [writer, reviewer] = [await service.user(), await service.user()]
    const post = await service.keyed(writer, '/v1/posts', { slug: 'a' })
    const gone = await service.keyed(writer, '/v1/posts', { slug: 'b' })
    await writer.post(`/v1/posts/${post.id}/to_review`, { reviewer: reviewer.id })
    await writer.delete(`/v1/posts/${gone.id}`)
    const closed = { ownedBy: 'service', access: { read: staff, create: 'members' } }
    await service.evolve(blog({ ...assigned, ...closed }), { open: BOTH })

    for (const { id, repeat } of [post, gone]) {
      expectProblem(await repeat(), 410, 'answer_withdrawn')
      expect(await historyOf(service.as(writer), id)).toBeUndefined()
    }
    expect(await feedOf(service.as(writer))).toEqual([])
    expect(await feedOf(service.as(reviewer))).toEqual([])
    expect(await historyOf(service.as(reviewer), post.id)).toMatchObject([{ state: 'review' }])
  })
})

describe("a user's records become a team's", () => {
  test('each user gets a team, and children and deleted records go along', async () => {
    await using service = await evolving(blog())
    const people = [await service.user(), await service.user()]
    for (const user of people) {
      const posts = [
        await user.create('posts', { slug: 'a' }),
        await user.create('posts', { slug: 'b' }),
      ]
      for (const { id } of posts) await user.create('replies', { postId: id })
      await user.delete(`/v1/posts/${posts[1].id}`)
    }
    const ofTeams = blog({ ownedBy: 'team' })
    await expect(service.evolve(ofTeams)).rejects.toThrow('posts.owner=typestate.own_team(owner)')
    await service.evolve(ofTeams, {
      backfill: ['posts.owner=typestate.own_team(owner)'],
      open: BOTH,
    })

    for (const user of people) {
      const memberships = 'select team, roles from typestate.members where member = $1'
      const [{ team, roles }] = await service.database.sql(memberships, [user.id])
      const inTeam = service.as(user, team)
      expect(roles).toEqual(['admin'])
      expect(await inTeam.all('/v1/replies')).toMatchObject([{ owner: team }])
      expect((await feedOf(inTeam)).map(({ record }) => record.owner)).toEqual(Array(6).fill(team))
      expect(await feedOf(service.as(user))).toEqual([])
    }
    expect([await service.check(), service.warnings]).toEqual([[], []])
  })

  test('but not to a team that they have since left', async () => {
    const notes = (ownedBy) =>
      defineResource({ name: 'notes', singular: 'Note', ownedBy, fields: { text } })
    const toTeams = (name, open) => ({
      backfill: [`${name}.owner=typestate.own_team(owner)`],
      open,
    })
    const ofTeams = blog({ ownedBy: 'team' })
    await using service = await evolving([...blog(), notes('user')])
    const [founder, successor] = [await service.user(), await service.user()]
    await founder.create('posts', { slug: 'a' })
    const note = await founder.create('notes', { text: 'Private' })
    await service.evolve([...ofTeams, notes('user')], toTeams('posts', BOTH))
    const [{ id: team }] = await service.as(founder).all('/v1/teams')
    const member = ({ id }) => `/v1/teams/${team}/members/${id}`
    await service.as(founder).put(member(successor), { roles: ['admin'] })
    await service.as(founder).delete(member(founder))

    const handOver = () => service.evolve([...ofTeams, notes('team')], toTeams('notes', ['notes']))
    await expect(handOver()).rejects.toThrow(
      `The user ${founder.id} has left ${team}, the team that was made for them.`,
    )
    expect(await service.as(founder).all('/v1/notes')).toEqual([note])
    await service.as(successor).put(member(founder), { roles: [] })
    await handOver()
    expect(await idsOf(service.as(founder, team), '/v1/notes')).toEqual([note.id])
  })

  test('or all go to one team, which its admin then fills', async () => {
    await using service = await evolving(blog({ fields: { whose: text } }))
    const user = await service.user()
    const { id } = await user.create('posts', { slug: 'a', whose: 'mine' })
    const admin = `(select id from typestate.users where name = 'admin')`
    await service.evolve(blog({ ownedBy: 'team', fields: { whose: text, author: creator() } }), {
      backfill: [`posts.owner=typestate.own_team(${admin})`, 'posts.author=owner'],
      open: BOTH,
    })

    const team = (await service.admin.all('/v1/teams')).find(({ name }) => name === 'admin')
    await service.admin.put(`/v1/teams/${team.id}/members/${user.id}`, { roles: [] })
    expect(await historyOf(service.as(user, team.id), id)).toMatchObject([{ author: user.id }])
  })

  test('or stay theirs while teams get some too, but only a true word is taken', async () => {
    await using service = await evolving(blog())
    const user = await service.user()
    const post = await user.create('posts', { slug: 'a' })
    const keep = ['posts.owner', 'replies.owner']
    await expect(service.evolve(blog({ ownedBy: ['user', 'team'] }))).rejects.toThrow(
      '--keep posts.owner',
    )
    await service.evolve(blog({ ownedBy: ['user', 'team'] }), { keep })
    expect(await service.as(user).all('/v1/posts')).toEqual([post])

    await expect(service.evolve(blog({ ownedBy: 'team' }), { keep })).rejects.toThrow(
      `Some posts would belong to no team: the row ${post.id}`,
    )
    for (const owner of ['null', 'owner', 'id', `'${theService.id}'`]) {
      const words = { backfill: [`posts.owner=${owner}`], open: BOTH }
      await expect(service.evolve(blog({ ownedBy: 'team' }), words)).rejects.toThrow(
        'belong to no team',
      )
    }
  })

  test('but not away from a child that cannot follow', async () => {
    await using service = await evolving(
      blog({
        ownedBy: 'service',
        access: { read: 'members', create: 'members' },
        replies: { ownedBy: 'user' },
      }),
    )
    const [writer, reader] = [await service.user(), await service.user()]
    const { id } = await writer.create('posts', { slug: 'a' })
    await reader.create('replies', { postId: id })
    const words = { backfill: [`posts.owner='${writer.id}'`], open: ['posts'] }
    await expect(service.evolve(blog(), words)).rejects.toThrow(
      'Some replies would have another owner than the posts in their postId.',
    )
  })
})

test("a team's records go to their authors, and a deleted one that has nobody is forgotten", async () => {
  const fields = { author: creator() }
  await using service = await evolving(blog({ ownedBy: 'team', fields }))
  const { id: team, one, other } = await newTeam(service, { one: [], other: [] })
  const post = await one.create('posts', { slug: 'a' })
  const reply = await other.create('replies', { postId: post.id })
  await other.delete(`/v1/posts/${(await other.create('posts', { slug: 'orphan' })).id}`)
  await service.evolve(blog({ fields }), {
    backfill: [`posts.owner=case when slug <> 'orphan' then author end`],
    open: BOTH,
  })

  expect(await service.as(one).all('/v1/replies')).toMatchObject([{ id: reply.id, owner: one.id }])
  expect(await feedOf(service.as(one))).toHaveLength(2)
  expect(await feedOf(service.as(other))).toEqual([])
  expect(
    await service.database.sql('select from typestate.events where owner = $1', [team]),
  ).toEqual([])
  expect(service.warnings).toEqual([expect.stringContaining('2 removed')])
  expect(await service.check()).toEqual([])
})

test('an erased user is given no record and no team', async () => {
  const fields = { author: creator() }
  await using service = await evolving(blog({ ownedBy: 'team', fields }))
  const { member } = await newTeam(service, { member: [] })
  await member.create('posts', { slug: 'a' })
  await service.database.sql(`update typestate.users set status = 'erased' where id = $1`, [
    member.id,
  ])
  for (const [ownedBy, owner] of [
    ['user', 'author'],
    ['team', 'typestate.own_team(author)'],
  ]) {
    const words = { backfill: [`posts.owner=${owner}`], open: BOTH }
    await expect(service.evolve(blog({ ownedBy, fields }), words)).rejects.toThrow(
      `belong to no ${ownedBy}`,
    )
  }
})

test('check names a row whose owner is of another kind', async () => {
  await using service = await evolving(blog({ ownedBy: 'team' }))
  const { admin } = await newTeam(service)
  const { id } = await admin.create('posts', { slug: 'a' })
  await service.database.sql('update records.posts set owner = $1', [admin.id])
  expect(await service.check()).toMatchObject([{ id, reason: 'Its owner is no team.' }])
})

test('a script that writes as an id of its own keeps its records and events', async () => {
  await using service = await evolving(blog())
  const user = crypto.randomUUID()
  const posts = () => storeFor(service.engine.writer(user), service.engine.tables.get('posts'))
  const { id } = await posts().create({ slug: 'a' })
  expect(await service.check()).toEqual([])

  const fields = { rank: Type.Integer() }
  await service.evolve(blog({ ownedBy: ['user', 'team'], fields }), {
    backfill: ['posts.rank=1'],
    keep: BOTH.map((name) => `${name}.owner`),
  })
  expect(await service.check()).toEqual([])
  expect(await posts().get(id)).toMatchObject({ owner: user, rank: 1 })
  const { items } = await feedFor(service.engine, { actor: user, user }).list()
  expect(items).toMatchObject([{ record: { id, rank: 1 } }])
})

test("a deleted team's replays are not taken for a user's", async () => {
  await using service = await evolving(blog({ ownedBy: 'team' }))
  const { id: team, admin } = await newTeam(service)
  const { id } = await service.keyed(admin, '/v1/posts', { slug: 'a' }, team)
  await admin.delete(`/v1/posts/${id}`)
  expect((await admin.delete(`/v1/teams/${team}`)).status).toBe(204)
  expect(await service.database.sql('select typestate.kind_of($1)', [team])).toEqual([
    { kind_of: 'team' },
  ])
  expect(await service.check()).toEqual([])
})
