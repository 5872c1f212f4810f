// Resources with every kind of relation, and with fields that are named like parameters.
import { Type, defineResource, ref, users, writeOnly } from '../../index.ts'

export const towns = defineResource({
  name: 'towns',
  singular: 'Town',
  ownedBy: 'service',
  fields: { name: Type.String(), region: Type.String({ default: 'north' }) },
  unique: [{ ignoreCase: 'name' }],
  initial: 'planned',
  states: { planned: {}, open: { since: Type.Integer() } },
  access: { read: 'members', create: 'members', update: 'members' },
  visible: { open: 'anyone' },
}).transition('found', {
  from: 'planned',
  to: 'open',
  by: 'members',
  input: { since: Type.Integer() },
  apply: (_town, stateData) => ({ state: 'open', stateData }),
})

export const trips = defineResource({
  name: 'trips',
  singular: 'Trip',
  ownedBy: ['user', 'team'],
  fields: {
    code: Type.String(),
    day: Type.Integer({ default: 1 }),
    fromId: Type.Optional(ref(towns)),
    toId: Type.Optional(ref(towns)),
    guide: Type.Optional(ref(users)),
    guests: Type.Array(ref(users), { default: [] }),
    pin: writeOnly(Type.Optional(Type.String())),
    where: Type.String({ default: '' }),
    offset: Type.Integer({ default: 0 }),
    by: Type.String({ default: '' }),
    sum: Type.Integer({ default: 0 }),
  },
  unique: [['code', 'day']],
})

export const stops = defineResource({
  name: 'stops',
  singular: 'Stop',
  ownedBy: ['user', 'team'],
  fields: { tripId: ref(trips), minutes: Type.Integer() },
})

export const resources = [towns, trips, stops] as const
