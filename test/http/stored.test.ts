import { expect, test, vi } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { kept, startService } from '../support/service.ts'

const crates = defineResource({
  name: 'crates',
  singular: 'Crate',
  fields: { state_: Type.Optional(Type.String()), contents: Type.Unknown() },
  initial: 'open',
  states: { open: { notes: Type.Unknown({ default: [] }) }, sealed: {} },
})
  .inPlace('note', {
    in: 'open',
    input: { notes: Type.Unknown() },
    apply: (open, { notes }) => void Object.assign(open, { notes }),
  })
  .transition('seal', { from: 'open', to: 'sealed' })

const service = kept(await startService({ resources: [crates] }))

test("a list checks its records' states without parsing their fields", async () => {
  const user = await service.user()
  const crate = await user.create('crates', { contents: Array(20_000).fill({}) })
  const parse = vi.spyOn(JSON, 'parse')
  const headers = { authorization: `Bearer ${user.token}` }
  const text = await (await fetch(`${service.address}/v1/crates`, { headers })).text()
  const longest = Math.max(...parse.mock.calls.map(([json]) => json.length))
  parse.mockRestore()

  expect(JSON.parse(text).items).toEqual([crate])
  expect(longest).toBeLessThan(1000)
})

test('nothing in a field or in the data passes for the state or its data', async () => {
  const user = await service.user()
  const text = '","state":"sealed","stateData":{}'
  const decoy = { a: text, state: 'sealed', stateData: { b: [text, { c: 1, stateData: 2 }] } }
  const { id } = await user.create('crates', { state_: text, contents: decoy })
  await user.post(`/v1/crates/${id}/note`, { notes: decoy })

  const { state, state_, contents, stateData } = (await user.get(`/v1/crates/${id}`)).body
  expect([state, state_, contents, stateData]).toEqual(['open', text, decoy, { notes: decoy }])
})
