import { expect, test } from 'vitest'
import { Type, defineResource, writeOnly } from '../../index.ts'

const define = (keys) =>
  defineResource({
    name: 'notes',
    singular: 'Note',
    fields: {
      title: Type.String(),
      rank: Type.Integer(),
      tags: Type.Array(Type.String()),
      secret: writeOnly(Type.String()),
    },
    initial: 'a',
    states: {
      a: {},
      b: { mark: Type.Boolean(), by: Type.String(), seen: Type.Array(Type.String()) },
      c: { mark: Type.String() },
    },
    ...keys,
  })

test.each([
  [
    { unique: [{ ignoreCase: 'rank' }] },
    'notes.rank is not plain text, so ignoreCase does not apply',
  ],
  [{ unique: [{ ignoreCase: 'tags' }] }, 'notes.tags is a list or an object'],
  [{ unique: [{ ignoreCase: 'titel' }] }, 'notes.titel is not a field'],
  [
    { unique: ['stateData.by'] },
    'notes.stateData.by is state data, which cannot be in a unique key',
  ],
  [{ unique: ['title', { ignoreCase: 'title' }] }, 'notes has two unique keys on title'],
  [{ unique: [['title', { ignoreCase: 'title' }]] }, 'notes.title is twice in one key'],
  [{ unique: [{ sorted: 'title' }] }, '{ ignoreCase: name }, and not {"sorted":"title"}'],
  [{ indexes: [{ ignoreCase: 'title' }] }, '{ sorted: name }, and not {"ignoreCase":"title"}'],
  [{ indexes: [{ sorted: 'rank' }] }, 'notes.rank is not plain text, so sorted does not apply'],
  [{ indexes: [{ sorted: 'secret' }] }, 'notes.secret is writeOnly, so nothing sorts by it'],
  [
    { indexes: [[{ sorted: 'title' }, 'rank']] },
    'notes.title is sorted, so it must be the last part',
  ],
  [{ indexes: ['stateData.gone'] }, "notes.stateData.gone is in no state's data"],
  [{ indexes: ['stateData.mark'] }, 'notes.stateData.mark holds different kinds of value'],
  [{ indexes: ['stateData.seen'] }, 'notes.stateData.seen is a list or an object'],
  [{ indexes: [[]] }, 'must name a field'],
])('%j is refused by name', (keys, message) => {
  expect(() => define(keys)).toThrow(message)
})
