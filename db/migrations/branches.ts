// Two branches that each generate a migration leave files which the snapshot may not account for.
import { SetupError } from '../../src/setup-error.ts'
import { SECTIONS } from './diff.ts'
import type { Migration } from './migration.ts'

export const HOW_TO_MERGE =
  "To merge, delete the files that no database has had, keep the other branch's snapshot.json, " +
  'and run `migrate generate <module>` again. If every file must stay, edit snapshot.json to ' +
  "hold both branches' changes, and pass --merged."

/** The generated files that share a number, or that come after the last one that the snapshot knows. */
export function rivalsAmong(
  migrations: readonly Migration[],
  {
    after = '',
    merged = [],
  }: { after?: string | undefined; merged?: readonly string[] | undefined },
): string[] {
  const generated = migrations.filter(isGenerated).map(({ name }) => name)
  const sharesNumber = (name: string): boolean =>
    generated.some((other) => other !== name && other.slice(0, 4) === name.slice(0, 4))
  return generated.filter((name) => (sharesNumber(name) || name > after) && !merged.includes(name))
}

function isGenerated({ sql }: Migration): boolean {
  return Array.from(sql.matchAll(/^-- (.+)\n.*(?:records\."|call typestate\.)/gm)).some(
    ([, title]) => SECTIONS.some((section) => section === title),
  )
}

export function unmerged(rivals: readonly string[]): SetupError {
  return new SetupError(
    `Migrations were generated on two branches, and snapshot.json may know only one: ${rivals.join(', ')}. ${HOW_TO_MERGE}`,
  )
}
