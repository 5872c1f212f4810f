import { expect, test } from 'vitest'
import { service as theService } from '../../index.ts'
import { randomFrom } from '../support/random.ts'
import { evolving } from '../support/evolving.ts'
import { expectFreshSchema } from '../support/fresh-schema.ts'
import { nameIn, resourcesOf, ruleEvolution } from '../support/rule-evolution.ts'

// For a longer search: EVOLUTION_SEEDS=100-400
const [FIRST, LAST] = (process.env.EVOLUTION_SEEDS ?? '1-3').split('-').map(Number)
const SEEDS = Array.from({ length: LAST - FIRST + 1 }, (_, n) => FIRST + n)
const ROUNDS = 8

/** Why a change may be turned down: the rows are not as was said, or its words contradict each other. */
const HONEST_FAILURES =
  /would belong to no|would have another owner|still in the removed state|contains null values|no value for|matches no change|is given twice/

test.each(SEEDS)(
  'after any accepted change of rules and owners, nobody reads more without a word (seed %i)',
  { timeout: 240_000 },
  async (seed) => {
    const random = randomFrom(seed)
    const { pick, chance } = random
    const { first, next } = ruleEvolution(random)
    let spec = first()
    await using service = await evolving(resourcesOf(spec))
    const { sql } = service.database
    const people = [await service.user(), await service.user(), await service.user()]
    const teams = [crypto.randomUUID(), crypto.randomUUID()]
    // Behind the service's back, since it has no teams while nothing is shared.
    await sql(`insert into typestate.teams (id, name) select unnest($1::uuid[]), 'A team'`, [teams])
    for (const [team, held] of [
      [teams[0], [['staff'], ['finance'], []]],
      [teams[1], [[], ['staff']]],
      [theService.id, [['finance'], [], ['staff']]],
    ]) {
      for (const [n, roles] of held.entries())
        await sql('insert into typestate.members values ($1, $2, $3)', [team, people[n].id, roles])
    }
    const anyone = () => pick(people).id
    const replays = []
    let labels = 0

    /** Whatever the rules refuse is left undone. */
    async function useIt() {
      const [user, team] = [pick(people), pick([undefined, teams[0], teams[0], teams[1]])]
      const caller = service.as(user, team)
      let parent
      for (const { key, fields, states } of spec.resources) {
        const values = Object.entries(fields).flatMap(([field, kind]) =>
          kind === 'creator' ? [] : [[nameIn(spec, field), kind === 'one' ? anyone() : [anyone()]]],
        )
        const path = `/v1/${nameIn(spec, key)}`
        const body = {
          label: pick(['a', 'b']) + ++labels,
          ...Object.fromEntries(values),
          ...(parent && { [nameIn(spec, `${key}Parent`)]: parent }),
        }
        const { id, status = 201, repeat } = await service.keyed(user, path, body, team)
        expect(status).toBeLessThan(500)
        if (!id) return
        replays.push(repeat)
        for (const state of states.filter(() => chance(45))) {
          const data = state.endsWith('Review') ? { first: anyone(), second: anyone() } : {}
          expect((await caller.post(`${path}/${id}/to_${state}`, data)).status).toBeLessThan(500)
        }
        if (chance(10))
          return expect((await caller.delete(`${path}/${id}`)).status).toBeLessThan(500)
        parent = id
      }
    }

    /** Each record and event that someone can read, as the resource's key, the reader and the id. */
    async function readings() {
      const found = new Set<string>()
      const onlyInThePast = []
      for (const user of [...people, { id: 'visitor' }]) {
        for (const team of [undefined, ...teams, 'service']) {
          const itemsAt = async (path) => {
            const { status, body, text } = await service.as(user, team).get(`/v1/${path}?limit=200`)
            expect(status, text).toBeLessThan(500)
            return body.items ?? []
          }
          const events = await itemsAt('events')
          for (const { key } of spec.resources) {
            const name = nameIn(spec, key)
            const records = team === 'service' ? [] : await itemsAt(name)
            const own = events.filter(({ type }) => type.startsWith(`${name}.`))
            for (const { id } of [...records, ...own]) found.add(`${key} ${user.id} ${id}`)
            // A user's list leaves out what is only assigned to them.
            for (const { recordId } of own.filter(
              (event) => !found.has(`${key} ${user.id} ${event.recordId}`),
            )) {
              const { status } = await service
                .as(user, team === 'service' ? undefined : team)
                .get(`/v1/${name}/${recordId}`)
              if (status !== 200) onlyInThePast.push(recordId)
            }
          }
        }
      }
      const living = new Set((await stored()).map(({ id }) => id))
      expect(onlyInThePast.filter((id) => living.has(id))).toEqual([])
      return found
    }

    function backfillOf(to, path) {
      const [name, field] = path.split('.')
      const { ownedBy, fields } = to.resources.find(({ key }) => nameIn(to, key) === name)
      if (field === 'owner') {
        const ids = pick([ownedBy].flat()) === 'team' ? teams : people.map(({ id }) => id)
        return `case when label < 'b' then '${pick(ids)}' else '${pick(ids)}' end`
      }
      const kind = fields[Object.keys(fields).find((key) => nameIn(to, key) === field)]
      return kind === 'many' ? `array['${anyone()}'::uuid]` : `'${anyone()}'::uuid`
    }

    /** Says whatever a refusal asks for, and returns all that was said. */
    async function change() {
      const { spec: to, words } = next(spec)
      for (;;) {
        const failure = await service.evolve(resourcesOf(to), words).catch((error) => error)
        if (!failure) return { to, words }
        const [, complaint = ''] = failure.message.split('\n\n')
        const offered = [
          ...complaint.matchAll(/^ {4}--(drop|keep|backfill|map-state|open) "?([\w.:]+)/gm),
        ]
        if (!offered.length) {
          expect(failure.message).toMatch(HONEST_FAILURES)
          return change()
        }
        const [, kind, path] = pick(offered)
        const anyState = () => {
          const { states } = to.resources.find(({ key }) => path.startsWith(`${nameIn(to, key)}.`))
          return nameIn(to, pick(states))
        }
        const value = { backfill: () => backfillOf(to, path), 'map-state': anyState }[kind]?.()
        words[kind] = [...(words[kind] ?? []), value ? `${path}=${value}` : path]
      }
    }

    const stored = async () => {
      const tables = spec.resources.map(
        ({ key }) => `select id from records."${nameIn(spec, key)}"`,
      )
      const rows = tables.join(' union all ')
      return sql(`select id::text from (${rows}) rows
        union all select id::text from typestate.events where "recordId" in (${rows}) order by 1`)
    }

    for (let round = 0; round < ROUNDS; round++) {
      for (let times = round ? 2 : 8; times--;) await useIt()
      const [read, kept] = [await readings(), await stored()]
      const { to, words } = await change()
      spec = to
      const about = JSON.stringify({ round, words })

      expect(await service.check(), about).toEqual([])
      expect(await stored(), about).toEqual(kept)
      await expectFreshSchema(service.database.url, resourcesOf(spec))
      // A user's own record is opened to its assignee without a word.
      const exempt = spec.resources.filter(
        ({ key, ownedBy, assignee }) =>
          words.open?.includes(nameIn(spec, key)) || (ownedBy === 'user' && assignee),
      )
      const gained = [...(await readings())].filter(
        (each) => !read.has(each) && !exempt.some(({ key }) => each.startsWith(key)),
      )
      expect(gained, about).toEqual([])
    }
    for (const repeat of replays) expect((await repeat()).status).toBeLessThan(500)
  },
)
