// The access model's random resources, with a field of every kind, state data, keys and more references.
import { Type, ref, writeOnly } from '../../../index.ts'
import { STATES, randomDefinitions } from '../../access/model/definitions.ts'

const LONG = 'a text that is alike for longer than a cursor carries of it, and then goes on to '

const formatted = (format) => Type.String({ format })
const choice = (...values) => ({
  schema: Type.Union(values.map((value) => Type.Literal(value))),
  values,
  isChoice: true,
})

/** Each has few values, so that records tie. Choices are not declared in the order of spelling. */
// prettier-ignore
export const KINDS = {
  text: {
    schema: Type.String(),
    values: ['', 'apple', 'Apple', 'Äpfel', 'éclair', 'Zoo', "it's 100%, a\\_b", `${LONG}b`, `${LONG}C`],
  },
  integer: { schema: Type.Integer(), values: [-3, 0, 2, 10, 3_000_000_000] },
  number: { schema: Type.Number(), values: [-1.25, 0, 0.1, 0.2, 7, 10.5] },
  decimal: { schema: formatted('decimal'), values: ['-2', '0.10', '0.2', '1.5', '1.50', '9', '10.25'] },
  boolean: { schema: Type.Boolean(), values: [false, true] },
  date: { schema: formatted('date'), values: ['2025-12-31', '2026-01-01', '2026-03-01', '2026-03-02', '2026-04-01'] },
  // Around the ends of a year, a month and a week, and in the hour that Berlin has twice.
  time: {
    schema: formatted('date-time'),
    values: ['2025-12-31T23:30', '2026-01-01T03:00', '2026-02-28T23:00', '2026-03-01T19:10', '2026-10-25T00:30', '2026-10-25T01:30']
      .map((minute) => `${minute}:00.000Z`),
  },
  json: { schema: Type.Object({}), values: [{}, { deep: [1, null] }] },
  size: choice('small', 'medium', 'large'),
  state: choice(...STATES),
}

const FIELDS = {
  label: { kind: 'text' },
  amount: { kind: 'integer' },
  weight: { kind: 'number', isNullable: true },
  price: { kind: 'decimal' },
  flag: { kind: 'boolean' },
  day: { kind: 'date' },
  seenAt: { kind: 'time' },
  extra: { kind: 'json' },
  size: { kind: 'size' },
  tags: { kind: 'text', isList: true },
}

const DATA = {
  review: { score: { kind: 'integer' }, note: { kind: 'text' }, due: { kind: 'time' } },
  done: {
    score: { kind: 'integer' },
    fee: { kind: 'decimal' },
    ratio: { kind: 'number', isNullable: true },
    passed: { kind: 'boolean' },
    verdict: { kind: 'size' },
    days: { kind: 'date', isList: true },
  },
}

/** No answer may depend on which of them there are. */
const INDEXES = ['label', 'rank', ['size', 'amount'], ['flag', 'seenAt'], { sorted: 'label' }]
const DATA_INDEXES = ['reviewer', 'score', 'note', 'due', 'fee', 'verdict']

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))

export function furnishedDefinitions(random) {
  const { chance } = random
  return randomDefinitions(random).map((definition) => {
    const parent = definition.references[0]?.to
    // No rule goes through these, so the model of access need not know of them.
    const links = [
      ...(chance(50) ? [{ field: 'peerId', to: definition }] : []),
      ...(parent && chance(50) ? [{ field: 'twinId', to: parent }] : []),
    ]
    const inData = definition.hasStates ? DATA_INDEXES.map((key) => `stateData.${key}`) : []
    const more = {
      fields: {
        ...mapValues(FIELDS, schemaOf),
        ...Object.fromEntries(
          links.map(({ field, to }) => [field, Type.Optional(ref({ name: to.name }))]),
        ),
        code: Type.String(),
        secret: writeOnly(Type.Integer({ default: 7 })),
      },
      data: mapValues(DATA, (keys) => mapValues(keys, schemaOf)),
      keys: {
        unique: [{ ignoreCase: 'code' }],
        indexes: [...INDEXES, ...inData].filter(() => chance(30)),
      },
    }
    return Object.assign(definition, { links, more })
  })
}

function schemaOf({ kind, isList, isNullable }) {
  const { schema } = KINDS[kind]
  if (isNullable) return Type.Union([schema, Type.Null()])
  return Type.Optional(isList ? Type.Array(schema) : schema)
}

/** Values for the added fields, or for the added data of a state. A quarter are missing. */
export function randomValues({ pick, chance, below }, state = undefined) {
  const values = mapValues(state ? DATA[state] : FIELDS, ({ kind, isList, isNullable }) => {
    const one = () => pick(KINDS[kind].values)
    if (chance(25)) return isNullable ? null : undefined
    return isList ? Array.from({ length: below(4) }, one) : one()
  })
  return JSON.parse(JSON.stringify(values))
}

export const referencesOf = ({ references, links }) => [...references, ...links]

const onceEach =
  (workOut, known = new WeakMap()) =>
  (of, ...more) =>
    known.get(of) ?? known.set(of, workOut(of, ...more)).get(of)

/** All that a read can name, with its kind. */
export const fieldsOf = onceEach((of) => {
  const ofKind = (kind, ...names) => Object.fromEntries(names.map((name) => [name, { kind }]))
  const data = Object.entries({ reviewer: { kind: 'id' }, ...DATA.review, ...DATA.done })
  return {
    ...ofKind('id', 'id', 'owner', 'author', 'helper', ...referencesOf(of).map((it) => it.field)),
    ...ofKind('time', 'created', 'modified'),
    ...ofKind('integer', 'version', 'serial', 'rank'),
    ...ofKind('text', 'title', 'code'),
    watchers: { kind: 'id', isList: true },
    ...FIELDS,
    ...(of.hasStates && {
      ...ofKind('state', 'state'),
      ...Object.fromEntries(data.map(([key, field]) => [`stateData.${key}`, field])),
    }),
  }
})

/** By every name that it goes by, each parent and each kind of child. */
export const relationsOf = onceEach((of, definitions) => {
  const parents = referencesOf(of).map(({ field, to }) => [field, { field, far: to }])
  const children = definitions.flatMap((far) => {
    const fields = referencesOf(far).filter(({ to }) => to === of)
    return fields.flatMap(({ field }) =>
      [`${far.name}.${field}`, ...(fields.length === 1 ? [far.name] : [])].map((name) => [
        name,
        { field, far, isChildren: true },
      ]),
    )
  })
  return Object.fromEntries([...parents, ...children])
})
