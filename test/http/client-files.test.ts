import { Readable } from 'node:stream'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { createClient } from '../../client/index.ts'
import { Type, defineResource } from '../../index.ts'
import { kept, startService } from '../support/service.ts'

const named = (name: string, singular: string) =>
  defineResource({
    name,
    singular,
    fields: { text: Type.String() },
    formats: ['csv'],
  })
const resources = [named('notes', 'Note'), named('import', 'Arrival'), named('export', 'Departure')]
const service = kept(await startService({ resources }))

async function connect(options = {}) {
  const { token } = await service.user()
  return createClient({ baseUrl: service.address, token, ...options })
}

const textsIn = async (store) =>
  (await store.list({ sort: ['text'] })).items.map(({ text }) => text)
const textOf = (stream) => new Response(stream).text()

const CSV = 'text\nCafé 😀\nTea\n'
const bytes = new TextEncoder().encode(CSV)
const rows = [{ text: 'Café 😀' }, { text: 'Tea' }]

afterEach(() => void vi.unstubAllGlobals())

describe.each(['Node', 'a browser'])('in %s, an import', (platform) => {
  async function connectThere() {
    if (platform === 'Node') return connect()
    vi.stubGlobal('origin', service.address)
    return connect()
  }

  test.each([
    ['text', () => CSV],
    ['bytes', () => Buffer.from(CSV)],
    ['an ArrayBuffer', () => bytes.slice().buffer],
    ['a Blob', () => new Blob([CSV], { type: 'text/csv' })],
    ['a web stream', () => new Blob([CSV]).stream()],
    ["a stream of Node's", () => Readable.from([...bytes].map((byte) => Buffer.of(byte)))],
    ['text that is cut within a character', () => CSV.split('')],
    ['rows', () => rows],
    ['rows as they come', () => Readable.from(rows)],
  ])('takes %s', async (_, source) => {
    const { notes } = await connectThere()

    expect(await notes.import(source())).toMatchObject({ created: 2, failed: [] })
    expect(await textsIn(notes)).toEqual(['Café 😀', 'Tea'])
  })

  test('takes no rows', async () => {
    expect(await (await connectThere()).notes.import([])).toMatchObject({ created: 0 })
  })

  function* many(then = () => {}) {
    for (let n = 0; n < 300; n++) yield { text: `${n}`.padEnd(1000, '.') }
    then()
    yield { text: 'last' }
  }

  test("stores nothing if its source fails, and throws the source's error", async () => {
    const { notes } = await connectThere()
    const error = new Error('The disk is gone.')
    const failing = many(() => {
      throw error
    })

    await expect(notes.import(failing)).rejects.toBe(error)
    expect(await textsIn(notes)).toEqual([])
  })

  test('stores nothing once it is aborted, and closes its source', async () => {
    const { notes } = await connectThere()
    const stop = new AbortController()
    const source = many(() => stop.abort())

    await expect(notes.import(source, { signal: stop.signal })).rejects.toMatchObject({
      name: 'AbortError',
    })
    expect(source.next().done).toBe(true)
    expect(await textsIn(notes)).toEqual([])
  })

  test('refuses what is no file, and a row that JSON would change', async () => {
    const { notes } = await connectThere()
    const at = (pointer) => ({ code: 'invalid_request', members: { errors: [{ pointer }] } })

    for (const source of [undefined, rows[0], [1], [rows[0], 'text'], ['text', rows[0]]])
      await expect(notes.import(source)).rejects.toMatchObject(at(''))
    await expect(notes.import([...rows, { text: NaN }])).rejects.toMatchObject(at('/2/text'))
    expect(await textsIn(notes)).toEqual([])
  })

  test(platform === 'Node' ? 'is sent as it is read' : 'is read before it is sent', async () => {
    let isRead = false
    let wasRead
    if (platform !== 'Node') vi.stubGlobal('origin', service.address)
    const { notes } = await connect({ fetch: (request) => ((wasRead = isRead), fetch(request)) })

    expect(await notes.import(many(() => (isRead = true)))).toMatchObject({ created: 301 })
    expect(wasRead).toBe(platform !== 'Node')
  })
})

test('an import takes its options, and runs once under its key', async () => {
  const { notes } = await connect()
  const oneBad = [...rows, {}]

  expect((await notes.import(oneBad, { dryRun: true })).failed).not.toEqual([])
  await expect(notes.import(oneBad, { atomic: true })).rejects.toMatchObject({ status: 400 })
  await notes.import(rows, { idempotencyKey: 'a' })
  await notes.import(rows, { idempotencyKey: 'a' })
  await notes.import(Buffer.from('text\n\xe0\n', 'latin1'), { encoding: 'windows-1251' })
  expect(await textsIn(notes)).toEqual(['Café 😀', 'Tea', 'а'])
})

test.each([
  ['text', CSV, 'csv'],
  ['text in pieces', CSV.split(''), 'csv'],
  ['rows', rows, 'csv'],
  ['rows', rows, 'json'],
])('%s is not misread by options for the file that it came from', async (_, source, format) => {
  const { notes } = await connect()

  await notes.import(source, { format, encoding: 'windows-1251' })
  expect(await textsIn(notes)).toEqual(['Café 😀', 'Tea'])
})

test('an import refuses a file of no pieces, and an `on` that names nothing', async () => {
  const { notes } = await connect()

  await expect(notes.import([], { format: 'csv' })).rejects.toThrow('The file is empty.')
  await expect(notes.import(rows, { on: [] })).rejects.toMatchObject({ status: 400 })
})

test('an export takes the options of a list, and can be imported as it arrives', async () => {
  const [from, to] = [await connect(), await connect()]
  await from.notes.import([{ text: 'a' }, { text: 'b' }, { text: 'c' }])
  const where = { _or: [{ text: 'a' }, { text: 'c' }] }
  const { items } = JSON.parse(await textOf(await from.notes.export({ where, sort: ['text'] })))

  expect(items.map(({ text }) => text)).toEqual(['a', 'c'])
  expect(await textOf(await to.notes.export({ format: 'ndjson' }))).toBe('')
  await to.notes.import(await from.notes.export({ format: 'csv', where: { text: { ne: 'a' } } }))
  expect(await textsIn(to.notes)).toEqual(['b', 'c'])
  await expect(from.notes.export({ format: 'html' })).rejects.toMatchObject({ status: 400 })
})

test('an export that is aborted fails, and does not seem whole', async () => {
  const { notes } = await connect()
  await notes.import(rows)
  const stop = new AbortController()
  const file = await notes.export({ signal: stop.signal })
  stop.abort()

  await expect(textOf(file)).rejects.toMatchObject({ name: 'AbortError' })
})

test('resources may be named import and export', async () => {
  const client = await connect()
  await client.export.create({ text: 'a' })
  await client.import.import(await client.export.export({ format: 'csv' }))

  expect(await textsIn(client.import)).toEqual(['a'])
})
