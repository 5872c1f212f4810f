import { type Sql, type Statement, identifier, join, sql } from './sql.ts'

// The key is not exported, so these are the only states that a query can be in.
declare const sealed: unique symbol

export interface Select {
  readonly [sealed]: 'select'
}
export interface Insert {
  readonly [sealed]: 'insert'
}
export interface Update {
  readonly [sealed]: 'update'
}
export interface Delete {
  readonly [sealed]: 'delete'
}
export type Kind = Select | Insert | Update | Delete

/** An update or delete starts out as `needs a where`, and no session will run it until it has one. */
export type Readiness = 'ready' | 'needs a where'

/** Columns and what to put in them. */
export type Assignments = readonly (readonly [column: Sql, value: Sql])[]

interface Clauses {
  readonly verb: Kind[typeof sealed]
  readonly head: Sql
  readonly conditions: readonly Sql[]
  readonly tail: readonly Sql[]
  readonly sequel?: Sql
}

/** An immutable query. Its kind decides which clauses it takes, and which sessions will run it. */
export class Query<K extends Kind, R extends Readiness = 'ready'> {
  declare readonly kind: K
  declare readonly readiness: R
  readonly #clauses: Clauses

  private constructor(clauses: Clauses) {
    this.#clauses = clauses
  }

  static select(columns: readonly Sql[], from?: Sql): Query<Select> {
    const list = join(columns)
    return Query.#start('select', from ? sql`select ${list} from ${from}` : sql`select ${list}`)
  }

  static insert(table: Sql, row: Assignments): Query<Insert> {
    const columns = join(row.map(([column]) => column))
    const values = join(row.map(([, value]) => value))
    return Query.#start('insert', sql`insert into ${table} (${columns}) values (${values})`)
  }

  static insertFrom(table: Sql, columns: readonly Sql[], rows: Query<Select>): Query<Insert> {
    return Query.#start('insert', sql`insert into ${table} (${join(columns)}) ${rows.toSql()}`)
  }

  static update(table: Sql, changes: Assignments): Query<Update, 'needs a where'> {
    const list = join(changes.map(([column, value]) => sql`${column} = ${value}`))
    return Query.#start('update', sql`update ${table} set ${list}`)
  }

  static delete(table: Sql): Query<Delete, 'needs a where'> {
    return Query.#start('delete', sql`delete from ${table}`)
  }

  static #start<K extends Kind, R extends Readiness>(
    verb: Clauses['verb'],
    head: Sql,
  ): Query<K, R> {
    return new Query({ verb, head, conditions: [], tail: [] })
  }

  get verb(): Clauses['verb'] {
    return this.#clauses.verb
  }

  where<W extends Select | Update | Delete>(
    this: Query<W, Readiness>,
    condition: Sql,
    ...more: Sql[]
  ): Query<W> {
    const conditions = [...this.#clauses.conditions, condition, ...more]
    return new Query({ ...this.#clauses, conditions })
  }

  orderBy(this: Query<Select>, keys: readonly Sql[]): Query<Select> {
    return this.#append(sql`order by ${join(keys)}`)
  }

  limit(this: Query<Select>, count: number | Sql): Query<Select> {
    return this.#append(sql`limit ${count}`)
  }

  lock(this: Query<Select>, strength: keyof typeof LOCKS): Query<Select> {
    return this.#append(LOCKS[strength])
  }

  onConflict(this: Query<Insert>, resolution: Sql): Query<Insert> {
    return this.#append(sql`on conflict ${resolution}`)
  }

  returning<W extends Insert | Update | Delete, S extends Readiness>(
    this: Query<W, S>,
    columns: readonly Sql[],
  ): Query<W, S> {
    return this.#append(sql`returning ${join(columns)}`)
  }

  /** Runs `next` in the same statement. They and `columns` can read this one's rows as `written`. */
  followedBy<W extends Insert | Update | Delete, S extends Readiness>(
    this: Query<W, S>,
    next: readonly Query<Kind>[],
    columns: readonly Sql[],
  ): Query<W, S> {
    const each = next.map((query, at) => sql`${identifier(`sequel_${at}`)} as (${query.toSql()})`)
    const sequel = sql`${join(each)} select ${join(columns)} from written`
    return new Query({ ...this.#clauses, sequel })
  }

  toSql(this: Query<Kind>): Sql {
    const { verb, head, conditions, tail, sequel } = this.#clauses
    if (!conditions.length && (verb === 'update' || verb === 'delete')) {
      throw new TypeError(`Refusing to ${verb} every row: the query has no where.`)
    }
    const each = conditions.map((condition) => sql`(${condition})`)
    const where = each.length ? [sql`where ${join(each, ' and ')}`] : []
    const query = join([head, ...where, ...tail], ' ')
    return sequel ? sql`with written as (${query}), ${sequel}` : query
  }

  compile(this: Query<Kind>): Statement {
    return this.toSql().compile()
  }

  #append(clause: Sql): Query<K, R> {
    return new Query({ ...this.#clauses, tail: [...this.#clauses.tail, clause] })
  }
}

const LOCKS = {
  /** Keeps the row from being deleted. */
  keep: sql`for key share`,
  /** Keeps it from being changed, while others may still refer to it. */
  change: sql`for no key update`,
  remove: sql`for update`,
}
