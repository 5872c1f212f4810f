// Many requests of one user at once, some from clients that do not read.
import { type Case, MEGABYTE, atOnce, grownCard, inTurn, listOf } from '../case.ts'

export const crowds: Case[] = [
  {
    name: 'Clients that do not read a list of 17 MB',
    size: 13,
    repeatable: true,
    prepare: async (size, user) => {
      await inTurn(17, () => user.make('/v1/threads', { title: MEGABYTE }))
      return (user) => atOnce(size, () => user.stall('GET', '/v1/threads'))
    },
  },
  {
    name: 'Clients that do not read a batch of 15 MB',
    size: 5,
    repeatable: true,
    prepare: async (size, user) => {
      const { id } = await user.make('/v1/threads', { title: MEGABYTE })
      const operations = listOf(15, () => ({ op: 'read', resource: 'threads', id }))
      return (user) => atOnce(size, () => user.stall('POST', '/v1/batch', { operations }))
    },
  },
  {
    name: 'Clients that do not read the 8 MB answer to a patch',
    size: 10,
    repeatable: true,
    prepare: async (size, user) => {
      const path = await grownCard(user, 8, MEGABYTE)
      return (user) => atOnce(size, () => user.stall('PATCH', path, {}))
    },
  },
  {
    name: 'Streams that do not read events of up to 8 MB',
    size: 2,
    repeatable: true,
    prepare: async (size, user) => {
      await grownCard(user, 8, MEGABYTE)
      return (user) =>
        atOnce(size, () => user.stall('GET', '/v1/events', undefined, 'text/event-stream'))
    },
  },
  {
    name: 'Merges into records of 8 MB',
    size: 1,
    repeatable: true,
    prepare: async (size, user) => {
      const paths = await inTurn(size, () => grownCard(user, 8, MEGABYTE))
      return (user) =>
        Promise.all(paths.map((path) => user.send('PATCH', path, { meta: { a: 1 } })))
    },
  },
  {
    name: 'Bodies of 1 MB',
    size: 12,
    prepare: (size) => {
      const body = Buffer.from(JSON.stringify({ title: MEGABYTE }))
      return (user) => atOnce(size, () => user.send('POST', '/v1/threads', body))
    },
  },
  {
    name: 'Bodies of 300,000 empty objects',
    size: 3,
    prepare: (size) => {
      const body = Buffer.from(JSON.stringify({ meta: { list: listOf(300_000, () => ({})) } }))
      return (user) => atOnce(size, () => user.send('POST', '/v1/cards', body))
    },
  },
]
