// What an aggregate of some records comes to.
import { expect } from 'vitest'
import { fieldsOf, mapValues } from './definitions.ts'
import { compare, startOf, valueOf } from './values.ts'

export function groupsOf(of, records, { by = [], limit = 100, timeZone, ...options }) {
  const fields = fieldsOf(of)
  const keys = by
    .map((key) => key.split(':'))
    .map(([name, unit]) => ({ name, unit, ...fields[name] }))
  const inOrder = (a, b) =>
    keys.map(({ name, kind }) => compare(kind, a[name], b[name])).find(Boolean) ?? 0

  const groups = keys.length ? [] : [{ by: {}, members: new Set() }]
  for (const record of records) {
    for (const place of placesOf(record, keys, timeZone)) {
      let group = groups.find((each) => !inOrder(each.by, place))
      if (!group) groups.push((group = { by: place, members: new Set() }))
      group.members.add(record)
      // Equal decimals go by the shortest spelling.
      group.by = mapValues(group.by, (value, name) =>
        place[name]?.length < value?.length ? place[name] : value,
      )
    }
  }
  groups.sort((a, b) => b.members.size - a.members.size || inOrder(a.by, b.by))

  const measured = (members, measure) =>
    options[measure].map((name) => {
      const values = [...members].map((record) => valueOf(record, name))
      return [
        name,
        MEASURES[measure](
          fields[name].kind,
          values.filter((value) => value !== null),
        ),
      ]
    })
  const asked = Object.keys(MEASURES).filter((measure) => options[measure])
  return {
    groups: groups.slice(0, limit).map(({ by, members }) => ({
      by,
      count: members.size,
      ...Object.fromEntries(asked.map((it) => [it, Object.fromEntries(measured(members, it))])),
    })),
    more: groups.length > limit,
  }
}

/** Each combination of values that a record has. A list has one for each item. */
function placesOf(record, keys, timeZone) {
  return keys.reduce(
    (places, { name, unit, kind, isList }) => {
      const value = valueOf(record, name)
      const items = (isList ? (value ?? []) : [value]).map((item) =>
        unit && item !== null ? startOf(unit, kind, item, timeZone) : item,
      )
      return places.flatMap((place) => items.map((item) => ({ ...place, [name]: item })))
    },
    [{}],
  )
}

/** No value has more than two decimals, so hundredths add up exactly. */
const total = (values) => values.reduce((sum, value) => sum + Math.round(value * 100), 0) / 100

/** Any spelling will do, and the last digits of an average are not promised. */
const about = (kind, wanted) =>
  expect.toSatisfy(
    (given) =>
      typeof given === (kind === 'decimal' ? 'string' : 'number') &&
      Math.abs(given - wanted) <= 1e-13 * Math.abs(wanted),
    `about ${wanted}`,
  )

const extreme = (end) => (kind, values) => {
  const value = values.sort((a, b) => compare(kind, a, b)).at(end) ?? null
  return kind === 'decimal' && value ? about(kind, value) : value
}

const MEASURES = {
  sum: (kind, values) =>
    kind === 'decimal'
      ? total(values).toFixed(Math.max(0, ...values.map((it) => it.split('.')[1]?.length ?? 0)))
      : total(values),
  avg: (kind, values) => (values.length ? about(kind, total(values) / values.length) : null),
  min: extreme(0),
  max: extreme(-1),
}
