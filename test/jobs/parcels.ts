// Users' parcels, and a module for the commands. What a parcel's `note` says decides how its jobs go.
import { Type, defineResource, ref, users } from '../../index.ts'

export const depots = defineResource({
  name: 'depots',
  singular: 'Depot',
  ownedBy: 'service',
  fields: {},
  access: { read: 'anyone', create: 'members' },
}).effect('survey', { on: 'create', run: () => {} })

export const rounds = defineResource({ name: 'rounds', singular: 'Round', fields: {} })

export const parcels = defineResource({
  name: 'parcels',
  singular: 'Parcel',
  fields: {
    note: Type.String({ default: '' }),
    roundId: Type.Optional(ref(rounds)),
    deadline: Type.Optional(Type.String({ format: 'date-time' })),
  },
  initial: 'waiting',
  states: { waiting: {}, out: { courier: ref(users) }, returned: {} },
  assignee: { out: 'courier' },
})
  .transition('hand', {
    from: 'waiting',
    to: 'out',
    input: { courier: ref(users) },
    apply: (_parcel, stateData) => ({ state: 'out', stateData }),
  })
  .transition('recall', { from: 'out', to: 'returned', after: { days: 1, hours: 12 } })
  .transition('giveUp', { from: 'waiting', to: 'returned', at: ({ deadline }) => deadline })
  .after('giveUp', {
    run: async (_tx, { note }) => {
      if (note.includes('stuck')) throw new Error('It is stuck.')
      if (!note.includes('hangs')) return
      console.log('The hook hangs.')
      await new Promise(() => {})
    },
  })
  .effect('label', {
    on: ['create', 'update', 'delete'],
    attempts: 1,
    run: async (_granted, { note }) => {
      if (note.includes('jams')) throw new Error('The printer\njammed.')
      if (!note.includes('slow')) return
      console.log('The label is slow.')
      await new Promise(() => {})
    },
  })

export const resources = [depots, rounds, parcels]
