import { expect, test } from 'vitest'
import { ACTIONS } from '../access/model/definitions.ts'
import { SERVICE } from '../access/model/plain.ts'
import { each, explaining, seeds, startWorld } from '../access/model/world.ts'
import { createDatabase, roles } from '../support/database.ts'
import { furnishedDefinitions } from './model/definitions.ts'
import { PlainReader } from './model/plain.ts'
import { randomQuestion, standingOf } from './model/questions.ts'
import { fill } from './model/records.ts'
import { shrink } from './model/shrink.ts'
import { ask } from './model/ways.ts'

const QUESTIONS = 200
const reached = new Set<string>()

// Between them, these few come upon every case. For a longer search: READING_SEEDS=100-400
test.each(seeds('13-15,19', 'READING_SEEDS'))(
  'every read agrees with a plain model: seed %i',
  async (seed) => {
    await using database = await createDatabase({ role: roles[seed % 2] })
    await using world = await startWorld(seed, database.url, {}, furnishedDefinitions)
    const users = await world.service.admin.all('/v1/users')
    world.names = new Map([[SERVICE, ''], ...users.map(({ id, name }) => [id, name])])
    world.narrow = await narrowTokens(world)

    await explaining(world, async () => {
      await fill(world)
      for (let count = 0; count < QUESTIONS; count++) {
        // With statistics come other plans.
        if (count === QUESTIONS / 2) await database.sql('analyze')
        const question = randomQuestion(world)
        const { notes, failure } = await check(world, question)
        if (failure) throw (await simplest(world, question)) ?? failure
        for (const note of notes) reached.add(note)
      }
    })
  },
  180_000,
)

/** For each user, a token that lacks one resource, perhaps the users, and some actions. */
async function narrowTokens({ random, definitions, users, http }) {
  const lacking = random.pick(definitions)
  const scopes = definitions
    .filter((of) => of !== lacking)
    .flatMap(({ name, hasStates }) => {
      const actions = Object.keys(ACTIONS).filter(() => hasStates && random.chance(50))
      return ['read', ...actions].map((operation) => `${name}:${operation}`)
    })
  if (random.chance(50)) scopes.push('users:read')
  const tokens = new Map()
  for (const user of users) tokens.set(user, (await http({ user }).scoped(...scopes)).token)
  return { scopes, tokens }
}

async function check(world, question) {
  const { caller, scopes, way, read } = question
  const reader = new PlainReader(world, caller, scopes)
  const refusals = reader.refusals(question)
  const expected = refusals.length ? expect.toBeOneOf(refusals) : reader.answer(question)
  let answer
  try {
    answer = await ask(world, question)
    expect(answer).toEqual(expected)
  } catch (failure) {
    return { failure }
  }
  const [first] = answer.items ?? answer.groups ?? [answer].flat()
  const outcome = typeof answer === 'string' ? answer : first && first.count !== 0 && 'found'
  const by = question.options.by?.flatMap((key) => key.split(':').slice(1)) ?? []
  return {
    notes: [
      ...reader.notes,
      ...each([way, `${way} ${read}`, standingOf(world, caller)], [outcome || 'empty']),
      ...(outcome === 'found' ? each(['by'], by) : []),
      ...(answer.more ? ['more groups'] : []),
    ],
  }
}

async function simplest(world, question) {
  const failureOf = async (options) => (await check(world, { ...question, options })).failure
  const options = await shrink(question.options, failureOf)
  const { sights: _, ...caller } = question.caller
  world.story.push({ ...question, caller, options })
  return failureOf(options)
}

test.skipIf(process.env.READING_SEEDS)('the runs come upon every case', () => {
  const operators = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in', 'contains', 'null']
  const kinds = [
    'text',
    'integer',
    'number',
    'decimal',
    'boolean',
    'date',
    'time',
    'id',
    'size',
    'state',
    'data',
  ]
  const ways = ['library', 'http', 'client']
  const wanted = [
    ...each(
      [...operators, ...kinds, 'list', '_or', '_and', '_not', '_is', '_some', '_none'],
      [true, false],
    ),
    ...each(['missing'], ['eq false', 'ne true', 'gt false', 'in false', 'null true']),
    ...each(['sort'], kinds),
    ...each(each(['filter', 'include'], ['parent', 'children']), [
      'found',
      'hidden',
      'of itself',
      'twice',
      'of another owner',
    ]),
    'include children blind',
    ...each(each(ways, ['list', 'get', 'key', 'aggregate']), ['found']),
    ...each(['library stream', 'library count', 'http export'], ['found']),
    ...each(ways, ['empty', 'not_found', 'invalid_request']),
    ...each(['http'], ['forbidden', 'unauthenticated']),
    ...each(['member', 'user', 'stranger', 'visitor', 'service'], ['found']),
    ...each(['actions'], ['none', 'some', 'all', 'beyond a token']),
    ...each(['by'], ['hour', 'day', 'week', 'month', 'quarter', 'year']),
    ...['depth 3', 'fields', 'fields of an include', 'user', 'users', 'no user', 'more groups'],
    ...['next', 'next after offset', 'next of children', 'next of 20 children'],
  ]
  expect(wanted.filter((note) => !reached.has(note))).toEqual([])
})
