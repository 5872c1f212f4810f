import pg from 'pg'
import { expect } from 'vitest'
import { readMigrations } from '../../db/migrations/folder.ts'
import { migrationsOf } from './database.ts'

const SCHEMA = `
  with tables as (select oid from pg_class where relnamespace = 'records'::regnamespace and relkind = 'r')
  select concat_ws(' ', attrelid::regclass, attname, atttypid::regtype, attnotnull, pg_get_expr(adbin, adrelid)) as line
    from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    where attrelid in (table tables) and attnum > 0 and not attisdropped
  union all select concat_ws(' ', conname, pg_get_constraintdef(oid)) from pg_constraint
    where conrelid in (table tables) and contype <> 'n'
  union all select indexdef from pg_indexes where schemaname = 'records'
  union all select concat_ws(' ', tablename, policyname, cmd, qual, with_check) from pg_policies where schemaname = 'records'
  order by 1`

/** Migrations must have left the tables as a first migration would make them. */
export async function expectFreshSchema(url, resources) {
  const client = new pg.Client(url)
  await client.connect()
  await using _open = { [Symbol.asyncDispose]: () => client.end() }
  const { rows } = await client.query(SCHEMA)
  await client.query('begin; alter schema records rename to migrated; create schema records')
  await client.query(readMigrations(migrationsOf(resources))[0].sql)
  expect(rows).toEqual((await client.query(SCHEMA)).rows)
}
