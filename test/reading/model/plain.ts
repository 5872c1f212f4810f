// What a read must give, worked out from every record by loops. It shares no code with the service.
//
// A page is `{ items, rest }`, where `rest` has the ids to which its `next` leads, or is null.
import { ACTIONS } from '../../access/model/definitions.ts'
import { isVisitor } from '../../access/model/plain.ts'
import { fieldsOf, mapValues, relationsOf } from './definitions.ts'
import { groupsOf } from './groups.ts'
import { compare, meets, valueOf } from './values.ts'

const ALWAYS = ['id', 'owner', 'created', 'modified', 'version', 'state']

/** As `[name, operator, operand]`. A bare value means `eq`. */
export const conditionsOf = (name, given) =>
  Object.entries(typeof given === 'object' ? given : { eq: given }).map((each) => [name, ...each])

export class PlainReader {
  /** What this read came upon, to show that a run proves something. */
  notes = new Set()

  /** Without `scopes`, the caller has them all. */
  constructor(world, caller, scopes) {
    Object.assign(this, { world, model: world.model, caller, scopes })
  }

  // Refusals, which depend on the question and on no record. The service may name any.

  refusals({ read, of, options }) {
    const needsToken = read === 'export' && isVisitor(this.caller)
    return [
      needsToken && 'unauthenticated',
      this.model.turnsAway(this.caller, of),
      !this.holds(of.name, 'read') && 'forbidden',
      ...this.faultsIn(of, options),
    ].filter(Boolean)
  }

  holds(name, operation) {
    return !this.scopes || this.scopes.includes(`${name}:${operation}`)
  }

  *faultsIn(of, { where = {}, include = {}, ...lists }) {
    if (Object.values(lists).flat().includes('secret')) yield 'invalid_request'
    for (const [name, given] of Object.entries(where)) {
      if (name === 'secret') yield 'invalid_request'
      else if (name.startsWith('_'))
        for (const branch of [given].flat()) yield* this.faultsIn(of, { where: branch })
      else
        for (const [, operator, inner] of conditionsOf(name, given))
          if (operator.startsWith('_')) yield* this.faultsThrough(of, name, { where: inner })
    }
    for (const [name, options] of Object.entries(include))
      if (name !== '_actions') yield* this.faultsThrough(of, name, options)
  }

  *faultsThrough(of, name, options) {
    const far = this.relation(of, name)?.far
    if (!this.holds(far?.name ?? 'users', 'read')) yield 'forbidden'
    if (!far) return
    // Any other reason to turn a caller away only makes the relation blind.
    if (this.model.turnsAway(this.caller, far) === 'invalid_request') yield 'invalid_request'
    yield* this.faultsIn(far, options)
  }

  // Answers.

  answer({ read, of, options, target }) {
    if (read === 'get' || read === 'key') {
      const isIt = ({ record }) =>
        read === 'get' ? record.id === target : record.code.toLowerCase() === target.toLowerCase()
      const row = this.rows(read === 'get' ? 'readable' : 'listed', of).find(isIt)
      return row ? this.shown(row, options, 0) : 'not_found'
    }
    const rows = this.selected(of, this.rows(options.assigned ? 'assigned' : 'listed', of), options)
    const records = rows.map(({ record }) => record)
    if (read === 'count') return rows.length
    if (read === 'aggregate') return groupsOf(of, records, options)
    if (read !== 'list') return records
    const page = this.page(rows, { limit: 50, ...options }, 0)
    return options.count ? { ...page, total: rows.length } : page
  }

  /** The records never change, so what a caller sees of them is worked out once. */
  rows(which, of) {
    const { model, caller } = this
    return ((caller.sights ??= {})[`${which} ${of.name}`] ??= model.turnsAway(caller, of)
      ? []
      : which === 'readable'
        ? model.readable(caller, of)
        : model.listed(caller, of, which === 'assigned'))
  }

  relation(of, name) {
    return relationsOf(of, this.world.definitions)[name]
  }

  /** A parent is what a get would give, and children are what a list would. */
  related({ of, record }, name, purpose) {
    const { field, far, isChildren } = this.relation(of, name)
    const isRelated = (row) =>
      isChildren ? row.record[field] === record.id : row.record.id === record[field]
    const rows = this.rows(isChildren ? 'listed' : 'readable', far).filter(isRelated)
    const what = `${purpose} ${isChildren ? 'children' : 'parent'}`
    const all = [...this.model.rows.values()].filter((row) => row.of === far && isRelated(row))
    if (all.length > rows.length)
      this.notes.add(`${what} ${this.model.turnsAway(this.caller, far) ? 'blind' : 'hidden'}`)
    if (rows.length) {
      this.notes.add(`${what} ${far === of ? 'of itself' : field === 'twinId' ? 'twice' : 'found'}`)
      if (rows[0].record.owner !== record.owner) this.notes.add(`${what} of another owner`)
    }
    return rows
  }

  selected(of, rows, { where = {}, q, sort = ['-created'] }) {
    const fields = fieldsOf(of)
    const keys = [...sort, sort.at(-1).startsWith('-') ? '-id' : 'id']
    const inOrder = (a, b) => {
      for (const key of keys) {
        const name = key.replace('-', '')
        const order = compare(fields[name].kind, valueOf(a.record, name), valueOf(b.record, name))
        if (!order) continue
        this.notes.add(`sort ${name.includes('.') ? 'data' : fields[name].kind}`)
        return key === name ? order : -order
      }
      return 0
    }
    return rows
      .filter(({ record }) => !q || record.title.split(' ').includes(q))
      .filter((row) => this.matches(row, where))
      .sort(inOrder)
  }

  matches(row, where) {
    const noted = (what, holds) => this.notes.add(`${what} ${holds}`) && holds
    const fits = ([name, operator, operand]) => {
      if (operator.startsWith('_')) {
        const some = this.related(row, name, 'filter').some((far) => this.matches(far, operand))
        return noted(operator, operator === '_none' ? !some : some)
      }
      const [field, value] = [fieldsOf(row.of)[name], valueOf(row.record, name)]
      const holds = meets(field, value, operator, operand)
      if (value === null) return noted(`missing ${operator}`, holds)
      noted(name.includes('.') ? 'data' : field.isList ? 'list' : field.kind, holds)
      return noted(operator, holds)
    }
    return Object.entries(where).every(([name, given]) => {
      if (name === '_not') return noted(name, !this.matches(row, given))
      if (name === '_or')
        return noted(
          name,
          given.some((each) => this.matches(row, each)),
        )
      if (name === '_and')
        return noted(
          name,
          given.every((each) => this.matches(row, each)),
        )
      return conditionsOf(name, given).every(fits)
    })
  }

  page(rows, { offset = 0, limit, ...view }, depth) {
    const items = rows.slice(offset, offset + limit).map((row) => this.shown(row, view, depth))
    const rest = rows.slice(offset + limit).map(({ record }) => record.id)
    if (rest.length)
      this.notes.add(depth ? 'next of children' : offset ? 'next after offset' : 'next')
    if (rest.length && depth && limit === 20) this.notes.add('next of 20 children')
    return { items, rest: rest.length ? rest : null }
  }

  shown(row, { fields, include }, depth) {
    this.notes.add(`depth ${depth}`)
    if (fields) this.notes.add(depth ? 'fields of an include' : 'fields')
    const isAsked = ([name]) => !fields || [...ALWAYS, ...fields].includes(name)
    return {
      ...Object.fromEntries(Object.entries(row.record).filter(isAsked)),
      ...(include && {
        include: mapValues(include, (options, name) =>
          this.included(row, name, options, depth + 1),
        ),
      }),
    }
  }

  included(row, name, options, depth) {
    if (name === '_actions') return this.actions(row)
    const relation = this.relation(row.of, name)
    if (!relation) return this.users(row.record[name])
    const rows = this.related(row, name, 'include')
    if (!relation.isChildren) return rows[0] ? this.shown(rows[0], options, depth) : null
    return this.page(this.selected(relation.far, rows, options), { limit: 20, ...options }, depth)
  }

  users(held) {
    this.notes.add(Array.isArray(held) ? 'users' : held ? 'user' : 'no user')
    const named = (id) => ({ id, name: this.world.names.get(id) })
    return Array.isArray(held) ? held.map(named) : held ? named(held) : null
  }

  actions(row) {
    const { model, caller } = this
    const possible = Object.keys(ACTIONS).filter((it) =>
      ACTIONS[it].from.includes(row.record.state),
    )
    const allowed = possible.filter((it) => !isVisitor(caller) && model.mayTake(caller, row, it))
    const held = allowed.filter((action) => this.holds(row.of.name, action))
    if (held.length < allowed.length) this.notes.add('actions beyond a token')
    else
      this.notes.add(
        `actions ${!held.length ? 'none' : held.length < possible.length ? 'some' : 'all'}`,
      )
    return held
  }
}
