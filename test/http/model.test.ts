import fc from 'fast-check'
import { expect, test } from 'vitest'
import { times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
const [owner, reviewer, stranger] = await times(3, service.user)
const people = { owner, reviewer, stranger }

const step = fc.record({
  who: fc.constantFrom('owner', 'owner', 'owner', 'reviewer', 'reviewer', 'stranger'),
  what: fc.constantFrom(
    'read',
    'edit',
    'submit',
    'submit',
    'comment',
    'withdraw',
    'decide',
    'archive',
  ),
  assignee: fc.constantFrom('reviewer', 'reviewer', 'owner'),
  approve: fc.boolean(),
  stale: fc.constantFrom(false, false, false, false, true),
})

/** The rules of a document, written out with none of the library. Gives a status and what changes. */
function predict({ state, assignee, comments }, { who, what, approve, stale, ...input }) {
  const assigned = state === 'review' && who === assignee
  if (who !== 'owner' && !assigned) return [404]
  if (what === 'read') return [200]
  if (what === 'edit' && who !== 'owner') return [403]
  if (stale) return [412]
  if (who !== 'owner' && what !== 'comment' && what !== 'decide') return [403]
  switch (`${what} in ${state}`) {
    case 'edit in draft':
      return [200, {}]
    case 'submit in draft':
      return [200, { state: 'review', assignee: input.assignee, comments: 0 }]
    case 'comment in review':
      return [200, { comments: comments + 1 }]
    case 'withdraw in review':
      return [200, { state: 'draft' }]
    case 'decide in review':
      return assigned ? [200, { state: approve ? 'published' : 'draft' }] : [403]
    case 'archive in draft':
    case 'archive in published':
      return [200, { state: 'archived' }]
    default:
      return [409]
  }
}

function perform(path: string, version: number, { who, what, assignee, approve, stale }) {
  const headers = { 'if-match': `"${stale ? version + 1 : version}"` }
  if (what === 'read') return people[who].get(path)
  if (what === 'edit') return people[who].patch(path, { title: 'b' }, headers)
  const input = {
    submit: { reviewer: people[assignee].id },
    comment: { text: 'a' },
    decide: { approve },
  }
  return people[who].post(`${path}/${what}`, input[what], headers)
}

test('the service agrees with a plain model after every random action', async () => {
  const succeeded = new Set()
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 16, maxLength: 16 }),
    async (steps) => {
      const { id } = await owner.create('documents', { title: 'a' })
      const path = `/v1/documents/${id}`
      let model = { state: 'draft', version: 1, assignee: undefined, comments: 0 }
      for (const each of steps) {
        const [status, change] = predict(model, each)
        expect((await perform(path, model.version, each)).status).toBe(status)
        if (change) model = { ...model, ...change, version: model.version + 1 }
        if (status === 200) succeeded.add(`${each.who} ${each.what}`)

        const { state, version, stateData } = (await owner.get(path)).body
        expect({ state, version }).toEqual({ state: model.state, version: model.version })
        expect(stateData.comments?.length).toBe(state === 'review' ? model.comments : undefined)
        const queue = await reviewer.all(`/v1/documents?assigned=true&id=${id}`)
        expect(queue).toHaveLength(state === 'review' && model.assignee === 'reviewer' ? 1 : 0)
      }
    },
  )
  await fc.assert(property, { seed: 7, numRuns: 60 })

  // All seven of the owner's moves and the reviewer's three came up.
  expect(succeeded.size).toBe(10)
})
