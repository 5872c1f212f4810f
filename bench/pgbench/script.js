// Turns what our server was seen to send into a pgbench script, so that no SQL is kept here to go
// stale. pgbench can make only numbers, so a value that varies becomes an expression of one.
import { idOf, idSql, ownerSql } from '../data/rows.js'

const UUID = /([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})/

const quote = (text) => `'${text.replaceAll("'", "''")}'`

/** `example` is one request: what was picked for it, and its round trips. */
export async function scriptFor({ pick, trips }, { query, users, rows }) {
  const varying = new Map([
    [pick.owner, `${ownerSql(users, ':row::int')}::text`],
    [idOf(pick.row), idSql(':row')],
    [String(pick.serial), ':serial::text'],
  ])
  const expressionOf = (part) => {
    // Any other id is one that the server made. It too must sort after the seeded ones.
    if (UUID.test(part) && !varying.has(part)) {
      const prefix = `ffffffff-${String(varying.size).padStart(4, '0')}-7000-8000-`
      varying.set(part, idSql(':serial', prefix))
    }
    return varying.get(part) ?? hideColons(quote(part))
  }
  const pattern = new RegExp(`(${UUID.source.slice(1, -1)}|${pick.serial})`)
  const valueSql = (value) =>
    value === null
      ? 'null'
      : value.split(pattern).filter(Boolean).map(expressionOf).join(' || ') || "''"

  const lines = [
    `\\set row random(0, ${rows - 1})`,
    '\\set count :count + 1',
    '\\set serial 3000000000 + :count * 100 + :client_id',
  ]
  for (const { statements } of trips) {
    lines.push('\\startpipeline')
    for (const { text, values, binary } of statements) {
      if (binary) throw new Error('A statement has binary parameters, which pgbench cannot send.')
      const types = values.length ? await parameterTypes(query, text) : []
      const bound = (_, n) => `((${valueSql(values[n - 1])})::${types[n - 1]})`
      lines.push(`${hideColons(text).replace(/\$(\d+)/g, bound)};`)
    }
    lines.push('\\endpipeline')
  }
  return `${lines.join('\n')}\n`
}

/** pgbench would take the `:MI` of `'HH24:MI'` for a variable, quotes or no quotes. */
function hideColons(sql) {
  return sql.replace(/'(?:[^']|'')*'/g, (literal) =>
    /:\w/.test(literal)
      ? ` E${literal.replaceAll('\\', '\\\\').replaceAll(':', '\\072')}`
      : literal,
  )
}

async function parameterTypes(query, text) {
  await query(`prepare captured as ${text}`)
  const [{ types }] = await query(
    `select parameter_types::text[] as types from pg_prepared_statements where name = 'captured'`,
  )
  await query('deallocate captured')
  return types
}
