// Who could read a stored record after a migration, and could not before. In doubt, it names them.
import { isDeepStrictEqual } from 'node:util'
import { granteeInWords } from '../../src/access/words.ts'
import { own } from '../../src/json.ts'
import type { Intents } from './intents.ts'
import { type Lineage, type Lineages, type Passage, ownersOf, parentIn } from './lineage.ts'
import { ownersInWords } from './owners.ts'
import { type Grantee, granteesIn } from './rules.ts'
import type { Definition } from './snapshot.ts'

export interface Changes {
  readonly lineages: Lineages
  /** The resources whose records may get another owner. */
  readonly moving: ReadonlySet<string>
  /** The old name of each role that has a new one. */
  readonly renamedRoles: ReadonlyMap<string, string>
}

/** Some people. Unless they are `anyone`, they are all members, and `kind` may narrow that to a role. */
interface Readers extends Grantee {
  readonly words: string
}

export function refuseOpenings(intents: Intents, changes: Changes): void {
  for (const [name, lineage] of changes.lineages) {
    const isMoving = changes.moving.has(name)
    const gained = gainedBy(changes, name, lineage)
    if ((!isMoving && !gained.length) || intents.has('open', name)) continue
    const readers = [...new Set(gained.map(({ words }) => words))].map(
      (words) =>
        words +
        where(
          lineage,
          gained.filter((gain) => gain.words === words),
        ),
    )
    if (isMoving && ownersOf(lineage.after).includes('user')) readers.push('the user who gets each')
    const change = isMoving
      ? `Stored ${name} would be handed over to ${ownersInWords(lineage.after)}, and read by`
      : `Stored ${name} would be opened to`
    intents.refuse(
      `${change} ${readers.join('; ') || 'the service alone'}.`,
      `--open ${name}   if they should be, with their history`,
    )
  }
}

/** Whether the rule for reading them is another, be it wider or narrower. */
export function readsOtherwise(all: Lineages, lineage: Lineage): boolean {
  const { before, after, rewritten, passages } = lineage
  if (!after.access) return false
  return (
    !isDeepStrictEqual(before.access?.read, after.access.read) ||
    granteesIn(after.access.read).some(({ kind, name = '' }) => {
      if (kind === 'assignee') return !isDeepStrictEqual(before.states, after.states)
      const parent = kind === 'through' && parentIn(all, lineage, name)
      return rewritten.includes(name) || (parent && readsOtherwise(all, parent.lineage))
    }) ||
    passages.some(({ from, to }) => from !== to)
  )
}

type Gain = Readers & { readonly passage: Passage }

function gainedBy(changes: Changes, name: string, lineage: Lineage): Gain[] {
  const { before, after, passages } = lineage
  const isMoving = changes.moving.has(name)
  if (!after.access) return []
  // A record that stays a user's has no reader but its assignee, whatever the rules admit.
  const areAllUsers = !before.access && !isMoving
  const areSomeUsers = ownersOf(before).includes('user') && ownersOf(after).includes('user')
  return passages.flatMap((passage) => {
    const had = isMoving ? [] : granteesOf(before, passage.from)
    return granteesOf(after, passage.to)
      .filter(({ kind }) => kind === 'assignee' || !areAllUsers)
      .flatMap((grantee) => {
        const added = newAmong(changes, lineage, passage, grantee, had)
        if (grantee.kind === 'assignee' && areSomeUsers) return added
        return added.filter((readers) => !isCovered(changes, readers, had))
      })
      .map((readers) => ({ ...readers, passage }))
  })
}

function granteesOf({ access, states }: Definition, state: string | undefined): Grantee[] {
  return granteesIn(access?.read ?? { assignee: 'always' }, state).filter(
    ({ kind }) => kind !== 'assignee' || state === undefined || own(states, state)?.assignee,
  )
}

/** Those of a grantee's people whom the same grant did not admit before. */
function newAmong(
  changes: Changes,
  lineage: Lineage,
  { isReassigned }: Passage,
  grantee: Grantee,
  had: readonly Grantee[],
): Readers[] {
  const { kind, name = '' } = grantee
  const source = lineage.fieldSources.get(name)
  const isOld = had.some((each) => each.kind === kind && each.name === source)
  const isSame = isOld && !lineage.rewritten.includes(name)
  const everyone = (): Readers[] => readersOf(changes.lineages, lineage, grantee)
  if (kind === 'assignee') return isOld && !isReassigned ? [] : everyone()
  if (kind === 'field') return isSame ? [] : everyone()
  const parent = kind === 'through' && parentIn(changes.lineages, lineage, name)
  if (!parent || !parent.isAsBefore || !isSame) return everyone()
  return gainedBy(changes, parent.name, parent.lineage).map((readers) =>
    inherited(readers, lineage, parent.lineage, name),
  )
}

function readersOf(all: Lineages, lineage: Lineage, grantee: Grantee): Readers[] {
  const { kind, name = '' } = grantee
  const parent = kind === 'through' ? parentIn(all, lineage, name)?.lineage : undefined
  if (!parent) {
    const { after } = lineage
    const list = own(after.fields, name)?.list
    return [
      { ...grantee, words: granteeInWords({ ...grantee, list }, sharedOwnerOf(after), 'read') },
    ]
  }
  return granteesOf(parent.after, undefined)
    .flatMap((each) => readersOf(all, parent, each))
    .map((readers) => inherited(readers, lineage, parent, name))
}

/** A team's record passes the readers of the service's on only to its members. */
function inherited(readers: Readers, child: Lineage, parent: Lineage, field: string): Readers {
  const [ours, theirs] = [child, parent].map(({ after }) => sharedOwnerOf(after))
  const words = `${readers.words} through ${field}`
  return ours === theirs ? { ...readers, words } : { kind: 'members', words }
}

function isCovered({ renamedRoles }: Changes, readers: Readers, had: readonly Grantee[]): boolean {
  const role = readers.kind === 'role' && (renamedRoles.get(readers.name ?? '') ?? readers.name)
  // A parent that is new has no lineage to ask, and may be open to anyone.
  const areMembers = readers.kind !== 'anyone' && readers.kind !== 'through'
  return had.some(
    ({ kind, name }) =>
      kind === 'anyone' || (kind === 'members' && areMembers) || (kind === 'role' && name === role),
  )
}

function sharedOwnerOf(definition: Definition): string | undefined {
  return ownersOf(definition).find((kind) => kind !== 'user')
}

function where({ passages }: Lineage, gains: readonly Gain[]): string {
  const some = new Set(gains.map(({ passage }) => passage))
  if (some.size === passages.length) return ''
  const places = Array.from(some, ({ from, to, isPast }) => {
    if (isPast) return `in past versions that were ${from}`
    return from === to || !from || !to ? `in ${to ?? from}` : `in ${to} that were ${from}`
  })
  return `, ${[...new Set(places)].join(' and ')}`
}
