// Who may do what, said as plainly as it can be. It shares no code with the service.
//
// A caller is `{ user, team, isService }`, and a visitor has no user. A row is `{ of, kind, record }`:
// its definition, its kind of owner, and its JSON. Rows never change: a write makes another.
import { ACTIONS } from './definitions.ts'

export const SERVICE = '00000000-0000-8000-8000-000000000001'

export class PlainModel {
  /** For each team, and for the service, each member's roles. */
  teams = new Map([[SERVICE, new Map()]])
  rows = new Map()
  events = []

  /** A copy to try writes on. */
  fork() {
    const { teams, rows, events } = this
    return Object.assign(new PlainModel(), { teams, rows: new Map(rows), events: [...events] })
  }

  // Whose records a caller means.

  ownerMeant({ user, team }, { ownedBy }) {
    if (ownedBy.includes('service')) return { kind: 'service', id: SERVICE }
    if (team && ownedBy.includes('team')) return { kind: 'team', id: team }
    return user && ownedBy.includes('user') ? { kind: 'user', id: user } : undefined
  }

  isInside({ user, team, isService }) {
    return team !== SERVICE && this.teams.has(team) && (isService || this.teams.get(team).has(user))
  }

  /** Why a caller gets nothing at all of a resource. */
  turnsAway(caller, of) {
    const owner = this.ownerMeant(caller, of)
    if (isVisitor(caller) && (!isOpen(of) || (!owner && of.ownedBy.includes('user'))))
      return 'unauthenticated'
    if (!owner) return 'invalid_request'
    if (owner.kind === 'team' && !this.isInside(caller) && (caller.isService || !isOpen(of)))
      return 'not_found'
  }

  reaches(caller, { of, kind, record }) {
    const owner = this.ownerMeant(caller, of)
    return owner?.kind === kind && (kind === 'user' || owner.id === record.owner)
  }

  // The rules.

  /** Nothing for an outsider. Every user is a member of the service. */
  rolesOf({ user }, { kind, record }) {
    const roles = this.teams.get(record.owner)?.get(user)
    return kind === 'service' && user ? (roles ?? []) : roles
  }

  admits(caller, row, rule, purpose) {
    const roles = this.rolesOf(caller, row)
    return rule.some((who) => {
      if (who === 'anyone') return true
      if (who.through) {
        const parent = row.parents[who.through]
        if (!parent || (!roles && parent.kind !== row.kind)) return false
        return purpose === 'read' ? this.mayRead(caller, parent) : this.mayEditNow(caller, parent)
      }
      if (!roles) return false
      if (who === 'owner') return this.admits(caller, row, ruleFor(row.of, 'update'), purpose)
      return who === 'members' || roles.includes(who.role) || names(row, who, caller.user)
    })
  }

  mayRead(caller, row) {
    const { of, kind, record } = row
    if (kind === 'user') return ['owner', 'assignee'].some((who) => names(row, who, caller.user))
    const rule = [...ruleFor(of, 'read'), ...(of.visible[record.state] ?? []), 'assignee']
    return caller.isService || this.admits(caller, row, rule, 'read')
  }

  mayWrite(caller, row, operation) {
    if (row.kind === 'user') return row.record.owner === caller.user
    return caller.isService || this.admits(caller, row, ruleFor(row.of, operation), 'write')
  }

  mayEditNow(caller, row) {
    return this.mayRead(caller, row) && this.mayWrite(caller, row, 'update') && is(row, 'editable')
  }

  mayTake(caller, row, action) {
    const { of, kind, record } = row
    if (caller.isService && (kind !== 'user' || record.owner === caller.user)) return true
    const [by, notBy] = [of.by[action] ?? ['owner'], of.notBy[action] ?? []]
    if (kind !== 'user')
      return this.admits(caller, row, by, 'write') && !this.admits(caller, row, notBy, 'write')
    // Rules that were written for a team do not bind a user, who is everybody to their own records.
    const isNamed = (who) => names(row, who, caller.user)
    const takers = by.map((who) => (who === 'assignee' || who === 'service' ? who : 'owner'))
    return takers.some(isNamed) && (of.ownedBy.includes('team') || !notBy.some(isNamed))
  }

  // What there is to see.

  /** With its parents as they are at this moment. */
  placed(row) {
    const parents = row.of.references
      .map(({ field }) => [field, this.rows.get(row.record[field])])
      .map(([field, parent]) => [field, parent && this.placed(parent)])
    return { ...row, parents: Object.fromEntries(parents) }
  }

  all(of) {
    return [...this.rows.values()].filter((row) => row.of === of).map((row) => this.placed(row))
  }

  readable(caller, of) {
    return this.all(of).filter((row) => this.reaches(caller, row) && this.mayRead(caller, row))
  }

  /** What is assigned to a user is listed in place of their own, and not with it. */
  listed(caller, of, assigned) {
    return this.readable(caller, of).filter((row) =>
      assigned
        ? names(row, 'assignee', caller.user)
        : row.kind !== 'user' || names(row, 'owner', caller.user),
    )
  }

  /** As it is, or as it was when it was deleted. */
  latest(id) {
    return this.rows.has(id) ? this.placed(this.rows.get(id)) : this.historyOf(id).at(-1).row
  }

  historyOf(id) {
    return this.events.filter(({ row }) => row.record.id === id)
  }

  /** A user's deleted record is nobody's assignment. */
  mayReadStill(caller, id) {
    const row = this.latest(id)
    const isOver = row.kind === 'user' && !this.rows.has(id)
    return isOver ? names(row, 'owner', caller.user) : this.mayRead(caller, row)
  }

  mayReadEvent(caller, event) {
    const { kind, record } = event.row
    if (isVisitor(caller) || !this.mayReadStill(caller, record.id)) return false
    // Of a user's record, an assignee has only the events since they were last assigned.
    const history = this.historyOf(record.id)
    const versions = kind === 'user' ? history.slice(history.indexOf(event)) : [event]
    return versions.every(({ row }) => this.mayRead(caller, row))
  }

  // Writes. Each gives every reason to refuse it, of which the service may name any, or else is made.

  write(caller, { op, of, id, body }) {
    const refusal = isVisitor(caller) ? 'unauthenticated' : this.turnsAway(caller, of)
    if (refusal) return [refusal]
    if (op === 'create') return this.create(caller, of, id, body)
    const row = this.readable(caller, of).find(({ record }) => record.id === id)
    if (!row) return ['not_found']
    if (op === 'update') return this.update(caller, row, body)
    return op === 'delete' ? this.delete(caller, row) : this.act(caller, row, op, body)
  }

  create(caller, of, id, body) {
    const { kind, id: owner } = this.ownerMeant(caller, of)
    if (kind === 'team' && !this.isInside(caller)) return ['not_found']
    const start = of.hasStates && { state: 'draft', stateData: {} }
    const record = { id, owner, version: 1, author: actorOf(caller), ...start, ...body }
    const row = this.placed({ of, kind, record })
    const refusals = reasons({
      unknown_reference: !this.mayRefer(caller, row, of.references),
      forbidden: !this.mayWrite(caller, row, 'create'),
    })
    if (!refusals.length) this.store(caller, 'created', row)
    return refusals
  }

  update(caller, row, patch) {
    const next = this.revised(row, patch)
    const moved = row.of.references.filter(({ field }) => next.record[field] !== row.record[field])
    // A new parent is asked as it would be for a new record.
    const isWelcome = ({ field }) => {
      const goesThrough = (op) => ruleFor(row.of, op).some((who) => who.through === field)
      const asked = ['create', 'update'].find(goesThrough)
      return !asked || this.mayWrite(caller, next, asked)
    }
    const refusals = reasons({
      forbidden: !this.mayWrite(caller, row, 'update') || !moved.every(isWelcome),
      not_editable: !is(row, 'editable'),
      unknown_reference: !this.mayRefer(caller, next, moved),
    })
    if (!refusals.length) this.store(caller, 'updated', next)
    return refusals
  }

  act(caller, row, action, input = {}) {
    const { from, to } = ACTIONS[action]
    const refusals = reasons({
      forbidden: !this.mayTake(caller, row, action),
      illegal_transition: !from.includes(row.record.state),
    })
    const next = this.revised(row, { state: to, stateData: input })
    if (!refusals.length) this.store(caller, `action.${action}`, next)
    return refusals
  }

  delete(caller, row) {
    const doomed = new Map([[row.record.id, row]])
    const refersToOne = ({ of, record }, cascades) =>
      of.references.some((each) => each.cascades === cascades && doomed.has(record[each.field]))
    for (let size = 0; size < doomed.size;) {
      size = doomed.size
      for (const [id, other] of this.rows)
        if (refersToOne(other, true)) doomed.set(id, this.placed(other))
    }
    const refusals = reasons({
      forbidden: !this.mayWrite(caller, row, 'delete'),
      not_editable: [...doomed.values()].some((each) => !is(each, 'deletable')),
      still_referenced: [...this.rows].some(
        ([id, it]) => !doomed.has(id) && refersToOne(it, false),
      ),
    })
    if (refusals.length) return refusals
    for (const [id, each] of doomed) {
      this.store(caller, 'deleted', each)
      this.rows.delete(id)
    }
    return []
  }

  mayRefer(caller, { record, parents }, references) {
    return references.every(({ field }) => {
      const parent = parents[field]
      if (!parent) return record[field] === undefined
      return [record.owner, SERVICE].includes(parent.record.owner) && this.mayRead(caller, parent)
    })
  }

  revised(row, patch) {
    const merged = Object.entries({ ...row.record, ...patch, version: row.record.version + 1 })
    return this.placed({ ...row, record: Object.fromEntries(merged.filter(([, v]) => v !== null)) })
  }

  store(caller, type, row) {
    this.rows.set(row.record.id, row)
    this.events.push({ type: `${row.of.name}.${type}`, actor: actorOf(caller), row })
  }

  /** With no roles, the user leaves. The service's team has an admin who never does. */
  setMember(caller, team, user, roles) {
    const members = this.teams.get(team)
    if (!caller.isService) {
      if (team !== SERVICE && !members.has(caller.user)) return ['not_found']
      const leaves = !roles && user === caller.user
      if (!leaves && !members.get(caller.user)?.includes('admin')) return ['forbidden']
    }
    const after = new Map(members).set(user, roles)
    if (!roles) after.delete(user)
    if (team !== SERVICE && ![...after.values()].flat().includes('admin')) return ['refused']
    this.teams = new Map(this.teams).set(team, after)
    return []
  }
}

export const isVisitor = ({ user, isService }) => !user && !isService

const actorOf = ({ user, isService }) => (isService ? SERVICE : user)

const reasons = (faults) => Object.keys(faults).filter((code) => faults[code])

const is = ({ of, record }, what) => !of.hasStates || of[what].includes(record.state)

function ruleFor({ access, ownedBy }, operation) {
  if (access) return access[operation] ?? []
  return ownedBy.includes('team') ? ['members'] : []
}

function names({ of, record }, who, user) {
  if (!user) return false
  if (who === 'owner') return record.owner === user
  if (who === 'assignee') return of.assigns === true && record.stateData.reviewer === user
  return [record[who.field]].flat().includes(user)
}

/** Whether a rule could ever let a visitor read one. */
function isOpen(of) {
  const sharer = (each) => each.ownedBy.at(-1)
  return [ruleFor(of, 'read'), ...Object.values(of.visible ?? {})].flat().some((who) => {
    const parent = of.references.find(({ field }) => field === who.through)?.to
    return who === 'anyone' || (parent && sharer(parent) === sharer(of) && isOpen(parent))
  })
}
