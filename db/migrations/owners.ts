// Whose each stored record becomes. db/schema/handovers.ts does the moving.
import { SERVICE_ID } from '../../src/access/principals.ts'
import { tableName } from '../schema/names.ts'
import { quoteIdentifier as quote, quoteLiteral } from '../sql/sql.ts'
import { call, refuseRows } from './ddl.ts'
import type { Intents } from './intents.ts'
import { type Lineage, type Lineages, type Parent, ownersOf, parentIn } from './lineage.ts'
import { dollarQuoted } from './rewrite.ts'
import type { Definition } from './snapshot.ts'

export interface OwnerChanges {
  /** The resources whose records may get another owner. */
  readonly moving: ReadonlySet<string>
  /** Runs before any backfill and `handOver` after them all, so that each sees the row as it was. */
  readonly choose: readonly string[]
  readonly handOver: readonly string[]
}

export function changeOwners(intents: Intents, all: Lineages): OwnerChanges {
  // Parents come first, as their children ask where they went.
  const chosen = new Map<string, string>()
  const visited = new Set<string>()
  const visit = (name: string, lineage: Lineage): void => {
    if (visited.has(name)) return
    visited.add(name)
    const leaders = referencesOf(all, lineage).filter((each) => isFollowed(lineage, each))
    for (const leader of leaders) visit(leader.name, leader.lineage)
    const moved = leaders.filter((leader) => chosen.has(leader.name))
    const owner = newOwner(intents, name, lineage, moved)
    if (owner) chosen.set(name, owner)
  }
  for (const [name, lineage] of all) visit(name, lineage)

  const moving = new Set(chosen.keys())
  const unsure = [...all].filter(([name, lineage]) => moving.has(name) || changesKind(lineage))
  return {
    moving,
    choose: Array.from(
      chosen,
      ([name, owner]) =>
        `call typestate.choose_owners(${quoteLiteral(name)}, ${dollarQuoted(owner)})`,
    ),
    handOver: [
      ...Array.from(moving, (name) => call('hand_over', name)),
      ...unsure.flatMap(([name, { after }]) => [
        call('require_owners', name, ...ownersOf(after)),
        call('refit', name),
      ]),
      ...[...all].flatMap(([name, lineage]) =>
        referencesOf(all, lineage)
          .filter((parent) => moving.has(name) || moving.has(parent.name))
          .filter((parent) => !isTheServices(parent.lineage.after))
          .map((parent) => refuseParting(name, parent)),
      ),
    ],
  }
}

export function ownersInWords(definition: Definition): string {
  return ownersOf(definition)
    .map((kind) => (kind === 'service' ? 'the service' : `${kind}s`))
    .join(' or ')
}

interface Reference extends Parent {
  readonly field: string
}

function referencesOf(all: Lineages, lineage: Lineage): Reference[] {
  return Object.keys(lineage.after.fields).flatMap((field) => {
    const parent = parentIn(all, lineage, field)
    return parent ? { ...parent, field } : []
  })
}

/** Whether the two had one owner, and must go on having one. */
function isFollowed(child: Lineage, { lineage: parent, isAsBefore, field }: Reference): boolean {
  const hadOne = isTheServices(child.before) || !isTheServices(parent.before)
  return isAsBefore && hadOne && !isTheServices(parent.after) && !child.rewritten.includes(field)
}

/** An expression for the new owner, which is null for a record that stays. Nothing if they all do. */
function newOwner(
  intents: Intents,
  name: string,
  lineage: Lineage,
  leaders: readonly Reference[],
): string | undefined {
  const { before, after } = lineage
  if (isTheServices(after)) return isTheServices(before) ? undefined : quoteLiteral(SERVICE_ID)
  const path = `${name}.owner`
  const given = intents.one('backfill', path)
  const followed = leaders.map(({ field }) => `typestate.new_owner(${quote(field)})`)
  const allFollow = leaders.some(
    ({ field }) => !after.fields[field]?.optional && !after.fields[field]?.nullable,
  )
  const canStay = ownersOf(before).some((kind) => ownersOf(after).includes(kind))
  if (changesKind(lineage) && !given && !allFollow && !(canStay && intents.has('keep', path))) {
    const example = ownersOf(before).includes('user') && ownersOf(after).includes('team')
    intents.refuse(
      `${name} belonged to ${ownersInWords(before)}, and will belong to ${ownersInWords(after)}.`,
      `--backfill "${path}=<SQL expression>"   for the id of each row's new owner`,
      ...(example
        ? [`--backfill "${path}=typestate.own_team(owner)"   to give each user a team for theirs`]
        : []),
      ...(canStay ? [`--keep ${path}   if every row stays whose it is; the migration checks`] : []),
    )
  }
  const choices = given ? [...followed, `(${given})::uuid`] : followed
  return choices.length > 1 ? `coalesce(${choices.join(', ')})` : choices[0]
}

/** The foreign key would refuse it too, but without saying what to do. */
function refuseParting(child: string, { name, field }: Reference): string {
  const parent = `select from ${tableName(name)} _parent where _parent.id = ${quote(child)}.${quote(field)} and _parent.owner <> ${quote(child)}.owner`
  return refuseRows(
    child,
    `exists (${parent})`,
    `Some ${child} would have another owner than the ${name} in their ${field}. Give both the same.`,
  )
}

function changesKind({ before, after }: Lineage): boolean {
  return ownersOf(before).join() !== ownersOf(after).join()
}

function isTheServices(definition: Definition): boolean {
  return ownersOf(definition).includes('service')
}
