// The kinds of field that a random definition can have, with values for each.
import { Type } from '../../index.ts'

const choice = (...names) => Type.Union(names.map((name) => Type.Literal(name)))
export const orNull = (schema) => Type.Union([schema, Type.Null()])
const formatted = (format) => Type.String({ format })
export const text = Type.String()
const integer = Type.Integer()
const card = Type.Object({ card: text, note: orNull(text) })
const TIMES = ['2026-01-31T09:30:00.000Z', '1999-12-31T23:59:59.120Z']

/** Schemas with some of their values. Within a family, one is often a looser or stricter other. */
// prettier-ignore
export const FAMILIES = [
  [
    [text, '', 'a', 'A', "it's\r\n$$ \\ \u2028;\ncommit", 'longer'],
    [Type.String({ maxLength: 1 }), 'a', 'b'],
    [choice('a', 'b'), 'a', 'b'],
    [choice('a', 'b', 'c\r\nd\u2028'), 'a', 'c\r\nd\u2028'],
  ],
  [
    [integer, 0, -7, 2 ** 53 - 1],
    [Type.Integer({ minimum: 0, maximum: 9 }), 0, 9],
    [Type.Number(), 0, 1 / 3, 1e21],
    [formatted('decimal'), '12.50', '-3'],
    [Type.Boolean(), true, false],
  ],
  [
    [formatted('date'), '2026-01-31', '0001-01-01'],
    [formatted('date-time'), ...TIMES],
    [formatted('uuid'), '019c1360-5c00-7000-8000-000000000000'],
  ],
  [
    [Type.Array(text), [], ['a', '"b,\r\n{}'], ['NULL']],
    [Type.Array(text, { maxItems: 1 }), [], ['a']],
    [Type.Array(choice('a', 'b')), ['b', 'a'], []],
    [Type.Array(integer), [1, 2], []],
    [Type.Array(formatted('decimal')), ['1.10'], []],
    [Type.Array(formatted('date-time')), TIMES, []],
    [Type.Array(card), [{ card: 'x', note: null }], []],
  ],
  [
    [Type.Object({ a: text }), { a: 'x' }],
    [Type.Object({ a: Type.Optional(text) }), { a: 'x\r\n' }, {}],
    [Type.Object({ a: text, b: orNull(integer) }), { a: 'x', b: null }, { a: '', b: 1 }],
    [Type.Object({ a: text, b: Type.Integer({ default: 1 }) }), { a: 'x', b: 2 }],
    [Type.Object({ a: text, b: Type.Optional(Type.Integer({ default: 1 })) }), { a: 'x', b: 2 }],
    [Type.Object({ a: Type.Object({ b: text }) }), { a: { b: 'x' } }],
    [Type.Object({}), {}, { any: [1, null] }],
  ],
  [
    [Type.Record(integer, text), {}, { 1: 'x' }],
    [Type.Record(integer, integer), { 1: 1 }],
    [Type.Record(text, text), { a: 'x' }, { 1: 'x' }],
    [Type.Record(text, Type.Number()), { a: 1.5 }, {}],
    [Type.Object({ 1: Type.Optional(integer) }), { 1: 1 }, {}],
  ],
  [
    [card, { card: 'x', note: null }],
    [Type.Union([card, Type.Object({ cash: integer })]), { cash: 1 }, { card: 'x', note: 'y' }],
    [Type.Union([text, integer]), 'a', 1],
    [Type.Union([text, integer, card]), '1', { card: '', note: null }],
    [Type.Unknown(), 'a', [1], { a: null }],
  ],
]

export const PRESENCES = ['required', 'optional', 'nullable', 'default', 'nullable default']
/** One of `parents`, or a user. Their values come from the test. */
export const [PARENT, USER] = [['parent'], ['user']]

export function valueOf([schema, ...values], known, pick) {
  return pick(values.length ? values : known[schema])
}
