// Puts a question to the service, and follows every `next` in the answer to its end.
import { createClient, isProblem, service } from '../../../client/index.ts'
import { SERVICE } from '../../access/model/plain.ts'
import { bodyOf, outcomeOf } from '../../access/model/world.ts'
import { relationsOf } from './definitions.ts'
import { conditionsOf } from './plain.ts'

/** The answer, or the code of a refusal. */
export function ask(world, question) {
  const { caller, scopes, way } = question
  const answer = (stores) => answerFrom(world, stores, question)
  if (way === 'library') return outcomeOf(world.db.read(world.who(caller), answer))
  const token = scopes ? world.narrow.tokens.get(caller.user) : world.http(caller).token
  const team = caller.team === SERVICE ? service : caller.team
  if (way === 'client') {
    return answer(createClient({ baseUrl: world.service.address, token, team })).catch((error) => {
      if (isProblem(error)) return error.code
      throw error
    })
  }
  const bare = world.service.as({ token })
  const http = team ? bare.within(team === service ? 'service' : team) : bare
  const stores = world.definitions.map(({ name }) => [name, byUrls(http, name, question)])
  return outcomeOf(answer(Object.fromEntries(stores)))
}

async function answerFrom(world, stores, { read, of, target, options }) {
  const store = stores[of.name]

  async function page(
    of,
    { next, ...page },
    { include, offset: _, count: __, ...options },
    follow,
  ) {
    const rest = next === null ? null : []
    // The bound ends a walk that goes in a circle.
    for (let cursor = next; cursor !== null && rest.length < 100;) {
      const later = await stores[of.name].list({ ...options, ...follow, cursor })
      rest.push(...later.items.map(({ id }) => id))
      cursor = later.next
    }
    const items = []
    for (const item of page.items) items.push(await record(of, item, { include }))
    return { ...page, items, rest }
  }

  async function record(of, given, { include }) {
    if (!given?.include) return given
    const included = { ...given.include }
    for (const [name, options] of Object.entries(include ?? {})) {
      const { far, field, isChildren } = relationsOf(of, world.definitions)[name] ?? {}
      if (isChildren) {
        const where = { _and: [options.where ?? {}], [field]: given.id }
        included[name] = await page(far, included[name], options, { where, limit: 100 })
      } else if (far) included[name] = await record(far, included[name], options)
    }
    return { ...given, include: included }
  }

  if (read === 'list') return page(of, await store.list(options), options)
  if (read === 'get') return record(of, await store.get(target, options), options)
  if (read === 'key') return record(of, await store.get({ code: target }, options), options)
  if (read !== 'stream') return store[read](options)
  const records = []
  for await (const each of store.stream(options)) records.push(each)
  return records
}

/** A store that writes its URLs by hand, in the short forms wherever the manual has one. */
function byUrls(http, name, { target, options }) {
  // Either spelling of a control, but always the same one for one question.
  const prefix = JSON.stringify([target, options]).length % 2 ? '_' : ''
  const get = (path, { where = {}, include, ...plain }, filters = []) => {
    const json = {}
    for (const [field, given] of Object.entries(where)) {
      const conditions = conditionsOf(field, given)
      const names = [field, ...conditions.map(([, operator]) => operator)]
      if (!prefix && !names.some((each) => each.startsWith('_')))
        filters.push(...conditions.map(toFilter))
      else json[field] = given
    }
    const isList = include && Object.values(include).every((each) => each === true)
    const controls = Object.entries({
      ...plain,
      ...(Object.keys(json).length && { where: JSON.stringify(json) }),
      ...(include && { include: isList ? Object.keys(include) : JSON.stringify(include) }),
    }).map(([key, value]) => [prefix + key, String(value)])
    return bodyOf(http.get(`/v1/${name}${path}?${new URLSearchParams([...filters, ...controls])}`))
  }
  return {
    list: (options) => get('', options),
    aggregate: (options) => get('/aggregate', options),
    export: async (options) => (await get('/export', { ...options, format: 'json' })).items,
    get: (which, options) =>
      which.code ? get('/_key', options, [['code', which.code]]) : get(`/${which}`, options),
  }
}

function toFilter([field, operator, operand]) {
  const escaped = (value) => String(value).replaceAll(',', '\\,')
  if (operator === 'in') return [`${field}.in`, operand.map(escaped).join()]
  return [operator === 'eq' ? field : `${field}.${operator}`, String(operand)]
}
