import { join, resolve } from 'node:path'

/** Everything the embedded server keeps. All of it is in DATA_DIR, which may move as a whole. */
export interface Layout {
  readonly dataDir: string
  readonly cluster: string
  readonly password: string
  readonly lock: string
}

export function layoutOf(dataDir: string): Layout {
  const root = resolve(dataDir)
  return {
    dataDir: root,
    cluster: join(root, 'postgres'),
    password: join(root, 'postgres.password'),
    lock: join(root, 'postgres.lock'),
  }
}
