// Random reads. A question is `{ caller, scopes, way, read, of, target, options }`.
import { isVisitor } from '../../access/model/plain.ts'
import { WORDS } from '../../access/model/steps.ts'
import { KINDS, fieldsOf, relationsOf } from './definitions.ts'
import { PlainReader } from './plain.ts'
import { valueOf } from './values.ts'

const READS = {
  library: ['stream', 'count'],
  http: ['export'],
  client: [],
}
const EVERYWHERE = ['list', 'list', 'list', 'list', 'get', 'key', 'aggregate', 'aggregate']
const ORDERINGS = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in', 'null']
const UNITS = ['day', 'week', 'month', 'quarter', 'year']
const ZONES = ['Europe/Berlin', 'America/New_York', 'Asia/Kolkata']

export function randomQuestion(world) {
  const { pick, chance } = world.random
  const of = pick(world.definitions)
  const caller = callerFor(world, of)
  const way = caller.isService ? 'library' : pick(['library', 'http', 'http', 'client'])
  const read = pick([...EVERYWHERE, ...READS[way]])
  const scopes = way !== 'library' && caller.user && chance(20) ? world.narrow.scopes : undefined
  const reader = new PlainReader(world, caller, scopes)
  const seen = reader.rows('readable', of)
  const { record } = pick(seen.length && chance(85) ? seen : world.model.all(of)) ?? {}
  if (!record) return randomQuestion(world)
  const target = { get: record.id, key: record.code.toUpperCase() }[read]
  return {
    caller,
    scopes,
    way,
    read,
    of,
    target,
    options: new Drawer(world, reader).options(read, of),
  }
}

export function standingOf({ model }, caller) {
  if (caller.isService) return 'service'
  if (isVisitor(caller)) return 'visitor'
  return !caller.team ? 'user' : model.isInside(caller) ? 'member' : 'stranger'
}

/** Most callers see little of a resource, which proves little. So it is the best placed of a few. */
function callerFor(world, of) {
  const { pick, chance } = world.random
  const standing = pick(['member', 'member', 'member', 'user', 'stranger', 'visitor', 'service'])
  const sight = (caller) => new PlainReader(world, caller).rows('readable', of).length
  const callers = world.callers.filter((caller) => standingOf(world, caller) === standing)
  const [best] = [pick(callers), pick(callers), pick(callers)].sort((a, b) => sight(b) - sight(a))
  return sight(best) > 2 || chance(12) ? best : callerFor(world, of)
}

/** Draws the options of one read, within the limits. */
class Drawer {
  filters = 0
  relations = 0
  includes = 0

  constructor(world, reader) {
    Object.assign(this, { world, reader }, world.random)
  }

  maybe(percent, key, draw) {
    return this.chance(percent) ? { [key]: draw() } : {}
  }

  some(most, draw) {
    return Array.from({ length: 1 + this.below(most) }, draw)
  }

  options(read, of) {
    if (read === 'get' || read === 'key') return this.view(of, 0)
    const selection = {
      ...this.maybe(read === 'aggregate' ? 40 : 70, 'where', () => this.where(of, 0)),
      ...this.maybe(8, 'q', () => this.pick(WORDS)),
      ...this.maybe(of.assigns ? 10 : 0, 'assigned', () => true),
    }
    if (read === 'count') return selection
    if (read === 'aggregate') return { ...selection, ...this.aggregate(of) }
    if (read !== 'list') return { ...selection, ...this.sort(of) }
    return {
      ...selection,
      ...this.sort(of),
      ...this.maybe(90, 'limit', () => 2 + this.below(5)),
      ...this.maybe(25, 'offset', () => this.below(6)),
      ...this.maybe(25, 'count', () => true),
      ...this.view(of, 0),
    }
  }

  /** Of the fields that fit. Now and then it is the write-only one, which must be refused. */
  names(of, most, fits) {
    const names = Object.entries(fieldsOf(of)).flatMap(([name, it]) =>
      fits(it, name) ? [name] : [],
    )
    return [...new Set(this.some(most, () => (this.below(250) ? this.pick(names) : 'secret')))]
  }

  sort(of) {
    const signed = (name) => (name !== 'secret' && this.chance(50) ? `-${name}` : name)
    return this.maybe(75, 'sort', () => this.names(of, 3, hasOrder).map(signed))
  }

  /** Mostly one that the caller may follow. */
  relation(of) {
    const all = Object.entries(relationsOf(of, this.world.definitions))
    const open = all.filter(([name]) => this.reader.faultsThrough(of, name, {}).next().done)
    return this.pick(this.chance(95) ? open : all)
  }

  where(of, depth) {
    const entries = this.some(depth || this.chance(60) ? 1 : 2, () => this.entry(of, depth + 1))
    return this.chance(4) ? {} : Object.fromEntries(entries)
  }

  entry(of, depth) {
    if (depth > 4 || ++this.filters > 12 || this.chance(25 + 10 * depth)) return this.comparison(of)
    const [name, relation] = (this.chance(50) && this.relation(of)) || []
    if (relation && ++this.relations < 8) {
      const operator = relation.isChildren ? this.pick(['_some', '_none']) : '_is'
      return [name, { [operator]: this.where(relation.far, depth) }]
    }
    const key = this.pick(['_or', '_or', '_and', '_not', '_not'])
    if (key === '_not') return [key, this.where(of, depth)]
    return [key, this.chance(5) ? [] : this.some(3, () => this.where(of, depth))]
  }

  comparison(of) {
    const [name] = this.names(of, 1, () => true)
    if (name === 'secret') return [name, 7]
    const { kind, isList } = fieldsOf(of)[name]
    const value = () => this.value(of, name, kind)
    if (kind === 'json') return [name, { null: this.chance(50) }]
    const operators = isList
      ? ['contains', 'contains', 'null']
      : [...ORDERINGS, ...(kind === 'text' ? ['contains', 'contains'] : [])]
    const operand = (operator) => {
      if (operator === 'null') return this.chance(50)
      if (operator === 'in') return this.some(4, value)
      if (isList || operator !== 'contains') return value()
      return value()
        .slice(this.below(3), 3 + this.below(12))
        .toUpperCase()
    }
    if (!isList && this.chance(10)) return [name, value()]
    const chosen = this.some(this.chance(80) ? 1 : 2, () => this.pick(operators))
    return [name, Object.fromEntries(chosen.map((operator) => [operator, operand(operator)]))]
  }

  /** Mostly one that a record in sight has. */
  value(of, name, kind) {
    const held = this.reader
      .rows('readable', of)
      .flatMap(({ record }) => valueOf(record, name) ?? [])
    if (held.length && this.chance(80)) return this.pick(held)
    return this.pick(KINDS[kind]?.values ?? this.world.users)
  }

  view(of, depth) {
    const fields = () => [
      ...this.names(of, 4, (_field, name) => !name.includes('.')),
      ...(of.hasStates && this.chance(30) ? ['stateData'] : []),
    ]
    const include = () =>
      Object.fromEntries(this.some(depth ? 2 : 3, () => this.include(of, depth)))
    const mayInclude = depth < 3 && this.includes < 8
    return {
      ...this.maybe(30, 'fields', fields),
      ...this.maybe(mayInclude ? 65 : 0, 'include', include),
    }
  }

  include(of, depth) {
    this.includes++
    const [name, relation] = (this.chance(70) && this.relation(of)) || []
    if (!relation) {
      const actions = Array(of.hasStates ? 3 : 1).fill('_actions')
      return [this.pick(['author', 'helper', 'watchers', ...actions]), true]
    }
    if (!depth && this.chance(25)) return [name, true]
    const page = relation.isChildren && {
      ...this.maybe(30, 'where', () => this.where(relation.far, 1)),
      ...this.sort(relation.far),
      limit: 1 + this.below(4),
    }
    return [name, { ...page, ...this.view(relation.far, depth + 1) }]
  }

  aggregate(of) {
    const withUnit = (name) => {
      const units = { date: UNITS, time: ['hour', ...UNITS] }[fieldsOf(of)[name]?.kind]
      return units && this.chance(80) ? `${name}:${this.pick(units)}` : name
    }
    const isNumber = ({ kind }) => ['integer', 'number', 'decimal'].includes(kind)
    const isKey = this.chance(25) ? ({ kind }) => kind === 'time' : ({ kind }) => kind !== 'json'
    return {
      ...this.maybe(80, 'by', () => this.names(of, this.pick([1, 1, 3]), isKey).map(withUnit)),
      ...this.maybe(50, 'sum', () => this.names(of, 3, isNumber)),
      ...this.maybe(40, 'avg', () => this.names(of, 3, isNumber)),
      ...this.maybe(40, 'min', () => this.names(of, 3, hasOrder)),
      ...this.maybe(40, 'max', () => this.names(of, 3, hasOrder)),
      ...this.maybe(50, 'timeZone', () => this.pick(ZONES)),
      ...this.maybe(25, 'limit', () => 1 + this.below(4)),
    }
  }
}

const hasOrder = ({ kind, isList }) => kind !== 'json' && !isList
