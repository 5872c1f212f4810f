import { own } from '../../src/json.ts'
import { tableName } from '../schema/names.ts'
import { quoteIdentifier as quote } from '../sql/sql.ts'
import { type ColumnChanges, changeColumns } from './columns.ts'
import { PART_ORDER, type Part, call, createTable, partsOf, refuseDuplicates } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import { type JobChanges, changeJobs, lossOf } from './jobs.ts'
import type { Lineage } from './lineage.ts'
import { readsOtherwise, refuseOpenings } from './openings.ts'
import { changeOwners } from './owners.ts'
import { rewriteCopies, rewriteRows } from './rewrite.ts'
import { changeRoles } from './roles.ts'
import type { Snapshots } from './snapshot.ts'
import { changeStates } from './states.ts'

/** The headings of a generated file, in order. */
export const SECTIONS = [
  'Remove the keys, indexes and policies that change',
  'Rename',
  'Create tables',
  'Add columns',
  'Choose the new owners',
  'Carry the data over',
  'Settle columns',
  'Change owners and roles',
  'Settle timers and effects',
  'Drop tables',
  'Add keys, indexes and policies',
] as const

/** The SQL that takes a database from one snapshot to the next, or '' if it needs none. */
export function diff(before: Snapshots, after: Snapshots, intents: Intents): string {
  const effectsOf = (name: string): readonly string[] | undefined =>
    own(before, name)?.definition.effects
  const { sources, dropped } = matchNames(
    intents,
    '',
    Object.keys(before),
    Object.keys(after),
    (name) => lossOf(effectsOf(name)),
  )
  const created: string[] = []
  const renamed: string[] = []
  const changes = new Map<string, ColumnChanges[]>()
  const of = <Stage extends keyof ColumnChanges>(
    resource: string,
    stage: Stage,
  ): NonNullable<ColumnChanges[Stage]>[number][] =>
    (changes.get(resource) ?? []).flatMap((change) => [...(change[stage] ?? [])])
  const lineages = new Map<string, Lineage>()
  for (const [name, is] of Object.entries(after)) {
    const source = sources.get(name) ?? name
    const was = own(before, source)
    if (!was) {
      created.push(...createTable(name, is.table))
      continue
    }
    if (source !== name) {
      renamed.push(
        `alter table ${tableName(source)} rename to ${quote(name)}`,
        call('rename_resource', source, name),
      )
    }
    changes.set(name, [
      ...changeColumns(intents, name, was, is),
      ...changeStates(intents, name, was.definition, is.definition),
    ])
    lineages.set(name, {
      source,
      before: was.definition,
      after: is.definition,
      fieldSources: new Map(of(name, 'sources')),
      rewritten: of(name, 'rewritten'),
      passages: of(name, 'passages'),
    })
  }
  const { moving, choose, handOver } = changeOwners(intents, lineages)
  const roles = changeRoles(intents, before, after)
  refuseOpenings(intents, { lineages, moving, renamedRoles: roles.renamed })
  const jobs = new Map(
    [...lineages].map(([name, lineage]) => [name, changeJobs(intents, name, lineage)]),
  )
  intents.settle()

  const kept = [...changes.keys()]
  const at = (stage: 'rename' | 'add' | 'settle' | 'verify'): string[] => [
    ...new Set(kept.flatMap((resource) => of(resource, stage))),
  ]
  const ofJobs = (stage: keyof JobChanges, resources: readonly string[] = kept): string[] =>
    resources.flatMap((name) => jobs.get(name)?.[stage] ?? [])
  const { going, coming } = changeParts(before, after, ({ resource, key, parent }) => {
    // A key is checked row by row, so `n + 1` would run into the row that has yet to move.
    if (key)
      return (
        moving.has(resource) || key.some(({ name }) => of(resource, 'rewritten').includes(name))
      )
    return parent !== undefined && (moving.has(resource) || moving.has(parent))
  })
  // Whoever loses a record loses their replays of it.
  const reread = [...lineages].filter(([, lineage]) => readsOtherwise(lineages, lineage))
  const build = ({ resource, kind, key, create }: Owned): string[] => {
    // A new table has its generated columns from the start, and no rows.
    if (!changes.has(resource)) return kind === 'generated column' ? [] : [create]
    return key ? [refuseDuplicates(resource, key), create] : [create]
  }
  const sections: Record<(typeof SECTIONS)[number], readonly string[]> = {
    'Remove the keys, indexes and policies that change': going.toReversed().map(({ drop }) => drop),
    Rename: [...renamed, ...at('rename'), ...ofJobs('rename')],
    'Create tables': created,
    'Add columns': at('add'),
    'Choose the new owners': choose,
    // A resource at a time, so that a backfill finds the other tables the same for copies and rows.
    'Carry the data over': kept.flatMap((name) => [
      ...rewriteCopies(name, of(name, 'rewriteCopies'), of(name, 'secrets')),
      ...ofJobs('note', [name]),
      ...rewriteRows(name, of(name, 'rewrite')),
      ...ofJobs('leave', [name]),
    ]),
    'Settle columns': [
      ...new Set([...at('settle'), ...reread.map(([name]) => call('refit', name))]),
    ],
    'Change owners and roles': [...handOver, ...roles.statements],
    'Settle timers and effects': ofJobs('settle'),
    'Drop tables': dropped.flatMap((name) => [
      `drop table ${tableName(name)}`,
      ...(effectsOf(name) ?? []).map((effect) => call('forget_effect', name, effect)),
      call('forget_resource', name),
    ]),
    'Add keys, indexes and policies': coming.flatMap(build),
  }
  const blocks = SECTIONS.filter((title) => sections[title].length).map(
    (title) => `-- ${title}\n${sections[title].map((statement) => `${statement};\n`).join('')}`,
  )
  return [...blocks, ...at('verify').map((directive) => `${directive}\n`)].join('\n')
}

type Owned = Part & { readonly resource: string }

/** A part whose SQL differs at all is made anew. That can rebuild an index, but cannot be wrong. */
function changeParts(
  before: Snapshots,
  after: Snapshots,
  isInTheWay: (part: Owned) => boolean,
): { going: Owned[]; coming: Owned[] } {
  const all = (snapshots: Snapshots): Owned[] =>
    Object.entries(snapshots)
      .flatMap(([resource, snapshot]) =>
        partsOf(resource, snapshot).map((part) => ({ ...part, resource })),
      )
      .sort((a, b) => PART_ORDER.indexOf(a.kind) - PART_ORDER.indexOf(b.kind))
  const isRebuilt = (part: Owned): boolean => {
    const { resource, generated = [] } = part
    const columnIn = (snapshots: Snapshots, name: string): string | undefined =>
      own(snapshots, resource)?.table.columns[name]?.generated
    const isChanged = (name: string): boolean => columnIn(before, name) !== columnIn(after, name)
    return generated.some(isChanged) || isInTheWay(part)
  }
  const except = (parts: Owned[], others: Owned[]): Owned[] =>
    parts.filter((part) => isRebuilt(part) || !others.some(({ create }) => create === part.create))
  const [was, is] = [all(before), all(after)]
  return { going: except(was, is), coming: except(is, was) }
}
