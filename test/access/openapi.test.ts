import fc from 'fast-check'
import openapiTS from 'openapi-typescript'
import { expect, test } from 'vitest'
import { Type, can, defineResource, defineRoute, ref } from '../../index.ts'
import * as shipped from '../../resources/index.ts'
import { serviceDocument } from '../../routes/app.ts'
import { catalogOf } from '../../src/catalog.ts'
import { migrationsOf } from '../support/database.ts'
import { programOnSdk } from '../support/hey-api.ts'
import { expectProblem } from '../support/http.ts'
import { readDocument } from '../support/openapi.ts'
import { scratch } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { goods, resources } from '../support/sharing.ts'
import { newTeam, setRoles } from '../support/teams.ts'

const countGoods = defineRoute({
  method: 'GET',
  path: '/v1/stock',
  operationId: 'countGoods',
  summary: 'Count the goods',
  access: 'anyone',
  needs: [can(goods, 'read')],
  response: Type.Integer(),
  handle: (tx) => tx.goods.count(),
})
const service = kept(
  await startService({ resources, routes: [countGoods], migrations: migrationsOf(resources) }),
)
const document = (await service.anonymous.get('/openapi.json')).body
const { operations, faultsOf, valuesFor } = readDocument(document)
const operation = (id: string) => operations.find(({ operationId }) => operationId === id)
const teamOf = ({ parameters = [] }) => parameters.find(({ name }) => name === 'Team')

test('is valid, with an example that fits each schema', async () => {
  await expect(openapiTS(document)).resolves.not.toHaveLength(0)
  for (const { operationId, requestBody, responses } of operations) {
    for (const part of [requestBody, ...Object.values(responses)]) {
      const media = part?.content?.['application/json']
      if (media) expect(faultsOf(media.schema, media.example), operationId).toBeNull()
    }
  }
})

test('offers Team where it is heeded, and requires it where only teams own', () => {
  const found = operations.filter(teamOf).map((each) => `${each.tags[0]} ${teamOf(each).required}`)

  expect([...new Set(found)]).toEqual([
    'claims true',
    'receipts true',
    'posts false',
    'stock false',
    'batch false',
    'events false',
    'webhooks false',
  ])
  expect(operations.filter(({ tags }) => tags[0] === 'claims').every(teamOf)).toBe(true)
  expect(faultsOf(teamOf(operation('listEvents')).schema, 'service')).toBeNull()
})

test('says nothing of teams or rules where nothing is shared', () => {
  const personal = serviceDocument(catalogOf(shipped.resources, shipped.routes))

  expect(JSON.stringify(personal)).not.toMatch(/Team|Who may|visitor|visibleTo/)
})

test('asks for no token exactly where a visitor gets in', async () => {
  const { id } = await newTeam(service)
  for (const { method, path, operationId, security = document.security } of operations) {
    const { status } = await service.anonymous.within(id).send(method, path.replace(/\{\w+\}/g, id))
    const isOpen = !security.length || security.some((each) => !each.bearer)

    expect(status !== 401, operationId).toBe(isOpen)
  }
})

test.each([
  ['updateClaim', "Who may update a team's claims: the user in claimant (in `draft`)."],
  ['approveClaim', 'the role finance (in `submitted`). Never the user in claimant'],
  ['importReceipts', 'the user in claimant of the Claim in claimId, if that Claim is draft.'],
  ['withdrawPost', "Who may withdraw a user's own posts: the owner (in `published`)."],
  ['deleteTip', "Who may delete the service's tips: no caller."],
  ['exportGoods', 'anyone (in `listed`).\n\nThis route is not open to visitors.'],
  ['countGoods', 'anyone (in `listed`).\n\nA visitor needs no token'],
])('%s says who may', (id, words) => {
  expect(operation(id).description).toContain(words)
})

test('lists the problems that rules, `deletable` and lists of users bring', () => {
  const folders = defineResource({ name: 'folders', singular: 'Folder', fields: {} })
  const deeds = defineResource({
    name: 'deeds',
    singular: 'Deed',
    fields: { folderId: ref(folders, { onDelete: 'cascade' }) },
    initial: 'signed',
    states: { signed: {} },
    deletable: [],
  })
  const { paths } = serviceDocument(catalogOf([folders, deeds]))

  expect(paths['/v1/folders/{id}'].delete.responses[409].description).toContain('not_editable')
  expect(operation('deleteClaim').responses[409].description).toContain('not_editable')
  expect(operation('deleteGood').responses[409].description).not.toContain('not_editable')
  expect(operation('createClaim').responses[422].description).toContain('unknown_reference')
  expect(operation('listClaims').responses).toHaveProperty('404')
  expect(operation('listGoods').responses).not.toHaveProperty('404')
})

test('a creator is read-only, in every record and in no input', () => {
  const { Purchase, PurchaseCreate, PurchaseUpdate } = document.components.schemas

  expect(Purchase.properties.buyer.readOnly).toBe(true)
  expect(Purchase.required).toContain('buyer')
  expect({ ...PurchaseCreate.properties, ...PurchaseUpdate.properties }).not.toHaveProperty('buyer')
})

test("the service's action is left out, but keeps its route and its events", async () => {
  const { admin } = await newTeam(service)
  const { id } = await admin.create('claims', { purpose: 'a' })
  await admin.post(`/v1/claims/${id}/submit`)

  expect(operation('expireClaim')).toBeUndefined()
  expectProblem(await admin.post(`/v1/claims/${id}/expire`), 403, 'forbidden')
  expect(document.components.schemas.ClaimEvent.properties.type.enum).toContain(
    'claims.action.expire',
  )
})

test.each(operations)(
  '$operationId gives members, strangers and visitors only answers that it lists',
  async ({ method, path, requestBody, responses }) => {
    const team = await newTeam(service, { clerk: ['staff', 'finance'], spare: [] })
    const { admin, clerk, spare } = team
    await setRoles(service, 'service', clerk, ['staff'])
    const make = async (resource: string, body: object, action?: string) => {
      const { id } = await clerk.create(resource, body)
      if (action) await clerk.post(`/v1/${resource}/${id}/${action}`)
      return id
    }
    const claimId = await make('claims', { purpose: 'a' })
    const goodId = await make('goods', { sku: claimId }, 'launch')
    const targets = {
      claims: [claimId, await make('claims', { purpose: 'b' }, 'submit')],
      receipts: [await make('receipts', { claimId })],
      posts: [await make('posts', { title: 'a' }), await make('posts', { title: 'b' }, 'publish')],
      goods: [goodId],
      purchases: [await make('purchases', { goodId })],
      wishes: [await make('wishes', { goodId })],
      teams: [team.id, 'service'],
      machines: ['claims', 'posts'],
    }
    const stranger = (await service.user()).within(team.id)
    const callers = [clerk, clerk, clerk.alone, admin, stranger, service.admin, service.anonymous]
    const schema = requestBody?.content['application/json']?.schema
    const requests = fc.record({
      caller: fc.nat(callers.length - 1),
      id: fc.constantFrom(...(targets[path.split('/')[2]] ?? [spare.id])),
      body: schema ? valuesFor(schema, [spare.id, claimId, goodId]) : fc.constant(undefined),
    })

    const property = fc.asyncProperty(requests, async ({ caller, id, body }) => {
      const url = path.replace('{user}', spare.id).replace(/\{\w+\}/, id)
      const answer = await callers[caller].send(method, url, JSON.stringify(body))

      expect(answer.status, answer.text).toBeLessThan(500)
      expect(responses, answer.text).toHaveProperty(String(answer.status))
      if (!answer.text) return
      const { description, content } = responses[answer.status]
      if (answer.status >= 400) expect(description).toContain(answer.body.code)
      const [type] = answer.headers.get('content-type').split(';')
      expect(faultsOf(content[type].schema, answer.body)).toBeNull()
    })
    await fc.assert(property, { seed: 11, numRuns: 25 })
  },
)

const PROGRAM = `
  import { client } from './sdk/client.gen'
  import { createClaim, createTeam, listEvents, listGoods, submitClaim } from './sdk/sdk.gen'

  export async function round(baseUrl: string, auth: string) {
    client.setConfig({ baseUrl, throwOnError: true })
    const visit = await listGoods()
    client.setConfig({ auth })
    const team = await createTeam({ body: { name: 'Research' } })
    const headers = { Team: team.data!.id }
    const claim = await createClaim({ headers, body: { purpose: 'Train' } })
    const submitted = await submitClaim({ headers, path: { id: claim.data!.id } })
    const claimant: string = submitted.data!.claimant
    const feed = await listEvents({ headers })
    // @ts-expect-error a claim is some team's
    void (() => createClaim({ body: { purpose: 'Train' } }))
    return [visit.response.status, claim.data!.owner === headers.Team, claimant, feed.data!.items.length]
  }`

test('an SDK generated by @hey-api/openapi-ts names a team', { timeout: 180_000 }, async () => {
  await using folder = await scratch()
  const { round } = await programOnSdk(folder.path, document, PROGRAM)
  const user = await service.user()
  expect(await round(service.address, user.token)).toEqual([200, true, user.id, 2])
})
