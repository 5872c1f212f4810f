// Every way to read, each held to what the model says that a caller sees.
import { expect } from 'vitest'
import { STATES } from './definitions.ts'
import { SERVICE, isVisitor } from './plain.ts'
import { WORDS, barsBatch } from './steps.ts'
import { bodyOf, outcomeOf, timeless } from './world.ts'

const bySerial = (a, b) => a.serial - b.serial
const inAnyOrder = (records) => records.map(timeless).sort(bySerial)

/** A cascade's events have no order, so only those of one record are compared for it. */
export const told = (events) =>
  events
    .map(({ type, actor, row, record = row.record }) => ({ type, actor, ...timeless(record) }))
    .sort(bySerial)

export async function compareSights(world, caller, of) {
  const sights = [...records(world, caller, of), ...events(world, caller, of)]
  const open = sights.filter(({ path }) => !caller.isService || path.startsWith('library'))
  await Promise.all(
    open.map(async ({ path, about = '', refusal, read, expected }) => {
      const message = `${path} of ${of.name} ${about} by ${JSON.stringify(caller)}`
      expect(await outcomeOf(read()), message).toEqual(refusal || expected)
      const isEmpty = expected === 0 || expected?.length === 0
      world.reached.add(`${path} ${refusal || (isEmpty ? 'empty' : 'found')}`)
    }),
  )
  if (!caller.isService) noteWhatWasTried(world, caller, of)
}

/** The cases that a run must come upon, if it is to say much. */
function noteWhatWasTried({ model, reached, leavers }, caller, of) {
  const rows = model.readable(caller, of).filter(({ kind }) => kind !== 'user')
  const isOutside = caller.team && !model.isInside(caller)
  const needsParent = (row) => !model.mayRead(caller, { ...row, parents: {} })
  const parents = rows
    .filter(needsParent)
    .flatMap((row) => Object.values(row.parents).map((parent) => ({ row, parent })))
    .filter(({ parent }) => parent && model.mayRead(caller, parent))
  const cases = {
    'former member': isOutside && leavers.has(`${caller.user} ${caller.team}`),
    'seen by a visitor': rows.length && isVisitor(caller),
    'seen by a stranger': caller.user && isOutside && rows.some(({ kind }) => kind === 'team'),
    'seen in part':
      rows.length &&
      model.all(of).some((row) => model.reaches(caller, row) && !model.mayRead(caller, row)),
    'seen through a parent': parents.length,
    'seen through two': parents.some(({ parent }) => needsParent(parent)),
    "seen through the service's": parents.some(({ row, parent }) => row.kind !== parent.kind),
    'versions hidden':
      caller.user &&
      rows.some(({ record }) =>
        model.historyOf(record.id).some((event) => !model.mayReadEvent(caller, event)),
      ),
  }
  for (const [name, isMet] of Object.entries(cases)) if (isMet) reached.add(name)
}

function* records(world, caller, of) {
  const { model, random } = world
  const http = world.http(caller)
  const base = `/v1/${of.name}`
  const refusal = model.turnsAway(caller, of)
  const inLibrary = (read) => () => world.db.read(world.who(caller), (tx) => read(tx[of.name]))
  const listed = model.listed(caller, of).map(({ record }) => record)
  const paged = async (query) => {
    const items = []
    for (let cursor = ''; cursor !== undefined;) {
      const page = await bodyOf(http.get(`${base}?limit=3&${query}${cursor}`))
      items.push(...page.items)
      cursor = page.next ? `&cursor=${page.next}` : undefined
    }
    return items
  }

  const whole = { refusal, expected: inAnyOrder(listed) }
  yield { path: 'list', ...whole, read: () => paged('').then(inAnyOrder) }
  yield {
    path: 'library list',
    ...whole,
    read: inLibrary(async (store) => inAnyOrder((await store.list({ limit: 1000 })).items)),
  }
  yield {
    path: 'library count',
    refusal,
    expected: listed.length,
    read: inLibrary((store) => store.count()),
  }
  yield {
    path: 'export',
    ...whole,
    refusal: isVisitor(caller) ? 'unauthenticated' : refusal,
    read: () =>
      bodyOf(http.get(`${base}/export?format=json`)).then(({ items }) => inAnyOrder(items)),
  }

  const order = randomOrder(random, of)
  for (const { path, query, keeps = () => true, assigned } of randomSelections(world, of)) {
    const kept = model
      .listed(caller, of, assigned)
      .map(({ record }) => record)
      .filter(keeps)
    const about = `${query}&sort=${order.query}`
    const read = async () => (await paged(about)).map(timeless)
    yield { path, about, refusal, expected: kept.sort(order.compare), read }
    const count = async () => (await bodyOf(http.get(`${base}?${query}&count=true&limit=1`))).total
    yield { path: 'count', about, refusal, expected: kept.length, read: count }
  }

  const id = random.pick(model.all(of))?.record.id
  if (!id) return
  const expected = model.readable(caller, of).find(({ record }) => record.id === id)?.record
  const one = { about: id, refusal: refusal ?? (!expected && 'not_found'), expected }
  yield { path: 'get', ...one, read: () => bodyOf(http.get(`${base}/${id}`)).then(timeless) }
  yield { path: 'library get', ...one, read: inLibrary((store) => store.get(id).then(timeless)) }
  const operations = [{ op: 'read', resource: of.name, id }]
  yield {
    path: 'batch read',
    ...one,
    refusal: barsBatch(model, caller) ?? one.refusal,
    read: async () => timeless((await bodyOf(http.post('/v1/batch', { operations }))).results[0]),
  }
}

function randomOrder({ pick }, of) {
  const key = pick(['rank', 'serial', ...(of.hasStates ? ['state'] : [])])
  const [sign, direction] = pick([
    ['', 1],
    ['-', -1],
  ])
  const valueOf = (record) => (key === 'state' ? STATES.indexOf(record.state) : record[key])
  return {
    query: key === 'serial' ? sign + key : `${sign}${key},serial`,
    compare: (a, b) => direction * (valueOf(a) - valueOf(b)) || bySerial(a, b),
  }
}

function* randomSelections({ random, model, users }, of) {
  const { pick } = random
  const [word, user] = [pick(WORDS), pick(users)]
  const sample = pick(model.all(of))?.record ?? { rank: 0 }
  const keys = ['rank', 'state', 'author', 'helper', 'parentId'].filter((key) => key in sample)
  const [query, keeps] = pick([
    ['rank.gte=0'],
    [`watchers.contains=${user}`, ({ watchers }) => watchers.includes(user)],
    ...keys.map((key) => [`${key}=${sample[key]}`, (record) => record[key] === sample[key]]),
  ])
  yield { path: 'filter', query, keeps }
  yield { path: 'search', query: `q=${word}`, keeps: ({ title }) => title.includes(word) }
  if (of.assigns) yield { path: 'assigned', query: 'assigned=true', assigned: true }
}

function* events(world, caller, of) {
  const { model, random } = world
  const signIn = isVisitor(caller) ? 'unauthenticated' : undefined

  const id = random.pick(model.events.filter(({ row }) => row.of === of))?.row.record.id
  if (id) {
    const latest = model.latest(id)
    const isHidden = !model.reaches(caller, latest) || !model.mayReadStill(caller, id)
    yield {
      path: 'history',
      about: id,
      refusal: signIn ?? model.turnsAway(caller, of) ?? (isHidden && 'not_found'),
      expected: told(model.historyOf(id).filter((event) => model.mayReadEvent(caller, event))),
      read: async () =>
        told((await bodyOf(world.http(caller).get(`/v1/${of.name}/${id}/history`))).items),
    }
  }

  // The feed is per owner.
  const follower = of.ownedBy.includes('service') ? { ...caller, team: SERVICE } : caller
  const { team } = follower
  if (!team && !follower.user && follower.isService) return
  const isOwners = ({ row }) => (team ? row.record.owner === team : row.kind === 'user')
  const limit = random.pick([4, 10, 1000])
  const type = random.pick([undefined, undefined, `${of.name}.`])
  const feed = {
    about: JSON.stringify({ team, type, limit }),
    refusal: signIn ?? (team && team !== SERVICE && !model.isInside(follower) && 'not_found'),
    expected: told(
      model.events
        .filter((event) => isOwners(event) && event.type.startsWith(type ?? ''))
        .filter((event) => model.mayReadEvent(follower, event)),
    ),
  }
  const toTheEnd = (pageOf) => async () => {
    const items = []
    for (let after; ;) {
      const page = await pageOf({ limit, ...(type && { type }), ...(after && { after }) })
      items.push(...page.items)
      if (page.items.length < limit) return told(items)
      after = page.next
    }
  }
  const byHttp = (query) =>
    bodyOf(world.http(follower).get(`/v1/events?${new URLSearchParams(query)}`))
  const inLibrary = async (query) => world.db.events(world.who(follower)).list(query)
  yield caller.isService || random.chance(30)
    ? { path: 'library feed', ...feed, read: toTheEnd(inLibrary) }
    : { path: 'feed', ...feed, read: toTheEnd(byHttp) }
}
