// What a backup says of itself. Files outlive releases, so a member may be added but never changed.

export interface Step {
  /** The object that it makes or completes, in PostgreSQL's words. */
  readonly of: string
  readonly sql: string
  /** Whether a restore goes on without it: another server may lack a role or an extension. */
  readonly isOptional?: boolean
}

export interface StoredTable {
  /** With its schema, and quoted for SQL, as the columns are. */
  readonly name: string
  /** All but the generated ones, which the target works out by its own rules of Unicode. */
  readonly columns: readonly string[]
}

export interface Schema {
  readonly beforeRows: readonly Step[]
  readonly tables: readonly StoredTable[]
  readonly afterRows: readonly Step[]
  /** The objects of kinds that a backup does not hold. */
  readonly leftOut: readonly string[]
}

export interface Manifest extends Schema {
  /** When the snapshot was taken. */
  readonly taken: string
  /** How many of the library's migrations the database has had. */
  readonly library: number
}
