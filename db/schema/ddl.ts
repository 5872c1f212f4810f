import { REQUEST_ROLE } from '../connection/preamble.ts'
import { quoteIdentifier as quote } from '../sql/sql.ts'
import { type ColumnShape, type TableShape, tableName } from './shape.ts'

/** The statements that create these tables. Foreign keys come last, so order does not matter. */
export function createTables(tables: Readonly<Record<string, TableShape>>): string[] {
  const statements = Object.entries(tables).flatMap(([resource, shape]) => {
    const table = tableName(resource)
    const columns = Object.entries(shape.columns).map((column) => `  ${columnSql(...column)}`)
    return [
      `create table ${table} (\n${columns.join(',\n')}\n)`,
      `alter table ${table} enable row level security`,
      `grant select, insert, update, delete on ${table} to ${REQUEST_ROLE}`,
      ...Object.entries(shape.constraints).map(
        ([name, sql]) => `alter table ${table} add constraint ${quote(name)} ${sql}`,
      ),
      ...Object.entries(shape.indexes).map(
        ([name, { unique, on }]) =>
          `create ${unique ? 'unique ' : ''}index ${quote(name)} on ${table} ${on}`,
      ),
      ...Object.entries(shape.policies).map(
        ([name, sql]) => `create policy ${quote(name)} on ${table} ${sql}`,
      ),
    ]
  })
  const isForeignKey = (statement: string): number => Number(statement.includes('" foreign key ('))
  return statements.toSorted((a, b) => isForeignKey(a) - isForeignKey(b))
}

function columnSql(name: string, column: ColumnShape): string {
  return [
    quote(name),
    column.type,
    column.required && 'not null',
    column.default && `default ${column.default}`,
    column.generated && `generated always as (${column.generated}) stored`,
  ]
    .filter(Boolean)
    .join(' ')
}
