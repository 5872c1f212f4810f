/** How a backup or a restore tells of its work. */
export interface Observer {
  readonly progress: (stage: string, done: number, total: number) => void
  readonly warn: (message: string) => void
}

export interface Summary {
  readonly taken: string
  readonly tables: number
  readonly rows: number
  /** The size of the file. */
  readonly bytes: number
}
