import { own } from '../../src/json.ts'
import { tableName } from '../schema/shape.ts'
import { quoteIdentifier as quote, quoteLiteral } from '../sql/sql.ts'
import { changeColumns } from './columns.ts'
import { PART_ORDER, type Part, createTable, partsOf } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import { rewriteRows } from './rewrite.ts'
import type { Snapshots } from './snapshot.ts'
import { changeStates } from './states.ts'

/** The SQL that takes a database from one snapshot to the next, or '' if it needs none. */
export function diff(before: Snapshots, after: Snapshots, intents: Intents): string {
  const { sources, dropped } = matchNames(intents, '', Object.keys(before), Object.keys(after))
  const created: string[] = []
  const renamed: string[] = []
  const changed = Object.entries(after).flatMap(([name, is]) => {
    const source = sources.get(name) ?? name
    const was = own(before, source)
    if (!was) created.push(...createTable(name, is.table))
    if (source !== name) {
      renamed.push(
        `alter table ${tableName(source)} rename to ${quote(name)}`,
        `call typestate.rename_resource(${quoteLiteral(source)}, ${quoteLiteral(name)})`,
      )
    }
    if (!was) return []
    const changes = [
      ...changeColumns(intents, name, was, is),
      ...changeStates(intents, name, was.definition, is.definition),
    ]
    return {
      changes,
      update: rewriteRows(
        name,
        changes.flatMap(({ rewrite = [] }) => rewrite),
      ),
    }
  })
  intents.settle()

  const at = (stage: 'rename' | 'add' | 'settle' | 'verify'): string[] => [
    ...new Set(changed.flatMap(({ changes }) => changes.flatMap((change) => change[stage] ?? []))),
  ]
  const { going, coming } = changeParts(before, after)
  // A new table has its generated columns from the start.
  const isBuiltIn = ({ kind, resource }: Owned): boolean =>
    kind === 'generated column' && !sources.has(resource)
  const sections: Record<string, string[]> = {
    'Remove the keys, indexes and policies that change': going.toReversed().map(({ drop }) => drop),
    Rename: [...renamed, ...at('rename')],
    'Create tables': created,
    'Add columns': at('add'),
    'Carry the data over': changed.flatMap(({ update }) => update),
    'Settle columns': at('settle'),
    'Drop tables': dropped.flatMap((name) => [
      `drop table ${tableName(name)}`,
      `call typestate.forget_resource(${quoteLiteral(name)})`,
    ]),
    'Add keys, indexes and policies': coming
      .filter((part) => !isBuiltIn(part))
      .map(({ create }) => create),
  }
  const blocks = Object.entries(sections)
    .filter(([, statements]) => statements.length)
    .map(
      ([title, statements]) =>
        `-- ${title}\n${statements.map((statement) => `${statement};\n`).join('')}`,
    )
  return [...blocks, ...at('verify').map((directive) => `${directive}\n`)].join('\n')
}

type Owned = Part & { readonly resource: string }

/** A part whose SQL differs at all is made anew. That can rebuild an index, but cannot be wrong. */
function changeParts(before: Snapshots, after: Snapshots): { going: Owned[]; coming: Owned[] } {
  const all = (snapshots: Snapshots): Owned[] =>
    Object.entries(snapshots)
      .flatMap(([resource, { table }]) =>
        partsOf(resource, table).map((part) => ({ ...part, resource })),
      )
      .sort((a, b) => PART_ORDER.indexOf(a.kind) - PART_ORDER.indexOf(b.kind))
  // What is built on a generated column cannot outlast it.
  const isRebuilt = ({ resource, create }: Owned): boolean =>
    Object.entries(own(before, resource)?.table.columns ?? {}).some(
      ([name, { generated }]) =>
        generated &&
        generated !== own(after, resource)?.table.columns[name]?.generated &&
        create.includes(name),
    )
  const except = (parts: Owned[], others: Owned[]): Owned[] =>
    parts.filter((part) => isRebuilt(part) || !others.some(({ create }) => create === part.create))
  const [was, is] = [all(before), all(after)]
  return { going: except(was, is), coming: except(is, was) }
}
