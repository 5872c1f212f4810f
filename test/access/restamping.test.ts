import { describe, expect, test } from 'vitest'
import { Type, defineResource, ref, users } from '../../index.ts'
import { evolving } from '../support/evolving.ts'
import { roles } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'

function project({ name = 'drafts', editor = 'editor', final = 'final', read = [], visible = {} }) {
  const parents = defineResource({
    name,
    singular: 'Draft',
    ownedBy: 'team',
    fields: { [editor]: Type.Optional(ref(users)) },
    initial: 'rough',
    states: { rough: {}, [final]: {} },
    access: { read: [roles.admin, ...read], create: roles.admin, update: roles.admin },
    visible,
  }).transition('finish', { from: 'rough', to: final })
  // Named so that the alphabet would take it before its parent.
  const asides = defineResource({
    name: 'asides',
    singular: 'Aside',
    ownedBy: 'team',
    fields: { draftId: ref(parents), text: Type.String({ default: '' }) },
    access: { read: { through: 'draftId' }, create: roles.admin, update: roles.admin },
  })
  return [parents, asides]
}

/** A draft that is finished between its aside's two versions. */
async function story(rules) {
  const service = await evolving(project(rules))
  const team = await newTeam(service, { editor: [], other: [], finance: ['finance'] })
  const draft = await team.admin.create('drafts', { editor: team.editor.id })
  const aside = await team.admin.create('asides', { draftId: draft.id })
  await team.admin.post(`/v1/drafts/${draft.id}/finish`)
  await team.admin.patch(`/v1/asides/${aside.id}`, { text: 'Done' })
  const seenBy = async (who) => {
    const { body } = await service.as(team[who], team.id).get('/v1/events')
    return body.items.map(({ type }) => type)
  }
  return Object.assign(service, { team, seenBy })
}

const ALL = ['drafts.created', 'asides.created', 'drafts.action.finish', 'asides.updated']
const open = ['drafts', 'asides']

describe("today's rules bind stored events", () => {
  test('when a state opens, each child going by its parent as it was then', async () => {
    await using service = await story({})
    expect(await service.seenBy('finance')).toEqual([])
    await service.evolve(project({ visible: { final: roles.finance } }), { open })
    expect(await service.seenBy('finance')).toEqual(ALL.slice(2))
  })

  test('when a rule narrows, though the record can still be read', async () => {
    await using service = await story({ read: [roles.finance] })
    expect(await service.seenBy('finance')).toEqual(ALL)
    await service.evolve(project({ visible: { final: roles.finance } }))
    expect(await service.seenBy('finance')).toEqual(ALL.slice(2))
    const indexed = `select from typestate.events_by_reader where reader = 'team.finance'`
    expect(await service.database.sql(indexed)).toHaveLength(2)
  })

  test('under new names for the resource, a field and a state', async () => {
    await using service = await story({
      read: [{ field: 'editor' }],
      visible: { final: roles.finance },
    })
    await service.evolve(
      project({
        name: 'texts',
        editor: 'keeper',
        final: 'done',
        read: [{ field: 'keeper' }],
        visible: { done: roles.finance },
      }),
      { rename: ['drafts=texts', 'texts.editor=keeper'], 'map-state': ['texts.final=done'] },
    )
    const renamed = ALL.map((type) => type.replace('drafts', 'texts'))
    expect(await service.seenBy('editor')).toEqual(renamed)
    expect(await service.seenBy('finance')).toEqual(renamed.slice(2))
  })

  test('when only the copies change', async () => {
    const rules = { read: [{ field: 'editor' }] }
    await using service = await story(rules)
    const { id } = service.team.other
    await service.database.sql(`
      update records.drafts set editor = '${id}';
      call typestate.rewrite_copies('drafts', array[['editor', $$'"${id}"'::jsonb$$]])`)
    await service.evolve(project(rules))
    expect(await service.seenBy('other')).toEqual(ALL)
  })

  test("and if a parent's version has expired, its child's event gains no reader and loses none", async () => {
    await using service = await story({ read: [{ field: 'editor' }] })
    await service.database.sql(`delete from typestate.events where type = 'drafts.created'`)
    await service.evolve(project({ read: [{ field: 'editor' }], visible: { final: 'members' } }), {
      open,
    })
    expect(await service.seenBy('editor')).toEqual(ALL.slice(1))
    expect(await service.seenBy('other')).toEqual(ALL.slice(2))
  })

  test('or, if it had no readers yet, goes to members but to no stranger', async () => {
    await using service = await story({})
    await service.database.sql(`
      delete from typestate.events where type = 'drafts.created';
      update typestate.events set readers = null`)
    await service.evolve(project({ visible: { final: 'anyone' } }), { open })
    expect(await service.seenBy('other')).toEqual(ALL.slice(1))
    const stranger = (await service.user()).within(service.team.id)
    const [{ id }] = await stranger.all('/v1/asides')
    expect(await stranger.all(`/v1/asides/${id}/history`)).toMatchObject([{ type: ALL[3] }])
  })
})

test('until a resource is shared, a write meets no index or trigger of readers', async () => {
  const mine = defineResource({ name: 'jots', singular: 'Jot', fields: { text: Type.String() } })
  await using service = await evolving([mine])
  const parts = () =>
    service.database.sql(`
      select from pg_indexes where tablename = 'events' and indexdef like '%readers%'
      union all select from pg_trigger where tgname = 'index_readers'`)
  expect(await parts()).toHaveLength(0)
  await service.evolve([mine, ...project({})])
  expect(await parts()).toHaveLength(3)
})
