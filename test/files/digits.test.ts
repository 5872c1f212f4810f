import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { read } from '../support/files.ts'

const LONG = '1234567890123456789'
const fields = {
  url: Type.String({ default: '' }),
  title: Type.String({ default: '' }),
  size: Type.Optional(Type.Number()),
  sizes: Type.Optional(Type.Array(Type.Number())),
}
const flat = defineResource({ name: 'parts', singular: 'Part', fields, formats: ['csv', 'html'] })
const nested = defineResource({
  name: 'parts',
  singular: 'Part',
  fields: { ...fields, meta: Type.Optional(Type.Record(Type.String(), Type.Unknown())) },
})

const lostAt = (place: string) => ({
  records: [],
  failed: [{ detail: expect.stringMatching(`^\`${place}\` has more digits`) }],
})

const JSON_FILES = Object.entries({
  'a list': (record: string) => `[${record}]`,
  NDJSON: (record: string) => `${record}\n`,
  'one record': (record: string) => record.replace('{', ' {\n'),
})

test.each(JSON_FILES)('in %s, a number that would lose digits fails its row', async (_, fileOf) => {
  const file = fileOf(`{"ref":${LONG},"meta":{"refs":[1,${LONG}]}}`)
  expect(await read(nested, file)).toMatchObject(lostAt('meta/refs/1'))
  expect(await read(nested, fileOf('{"Size":1e-400}'))).toMatchObject(lostAt('Size'))
})

test.each(JSON_FILES)('in %s, one that is not stored does no harm', async (_, fileOf) => {
  const file = fileOf(`{"id":${LONG},"ref":{"size":${LONG}},"title":"${LONG}","size":0.1}`)
  expect((await read(nested, file)).records).toEqual([{ url: '', title: LONG, size: 0.1 }])
})

test.each([
  [`size\n${LONG}`, 'size'],
  ['size\n"0,12345678901234567891"', 'size'],
  [`sizes\n"1, ${LONG}"`, 'sizes'],
  [`sizes\n"[1,${LONG}]"`, 'sizes/1'],
  [`<DL><A HREF="a" DATA-RECORD='{"size":${LONG}}'></A></DL>`, 'size'],
])('so it fails in %j', async (file, place) => {
  expect(await read(flat, file)).toMatchObject(lostAt(place))
})

test('a cell keeps all that a number can, and text keeps every digit', async () => {
  const { records } = await read(flat, `ref,title,size\n${LONG},${LONG},0.30000000000000004`)
  expect(records).toEqual([{ url: '', title: LONG, size: 0.1 + 0.2 }])
})
