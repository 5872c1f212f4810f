import { SetupError } from '../setup-error.ts'

// Kept free so that later releases can use them without breaking anyone's definition.
// prettier-ignore
const ROOM_TO_GROW = [
  'fields', 'include', 'aggregate', 'upsert', 'share', 'restore', 'deleted', 'teams', 'webhooks',
]

export const SERVER_FIELDS = ['id', 'owner', 'created', 'modified', 'version', 'state', 'stateData']

// prettier-ignore
export const reservedNames = {
  resource: [
    'users', 'tokens', 'me', 'metrics', 'machines', 'events', 'batch', // routes and scopes
    'commit', 'rollback', 'userId', 'request', 'then', 'toJSON', // members of a transaction or client
    ...ROOM_TO_GROW,
  ],
  field: [
    ...SERVER_FIELDS,
    'tableoid', 'ctid', 'xmin', 'xmax', 'cmin', 'cmax', // PostgreSQL's system columns
    ...ROOM_TO_GROW,
  ],
  action: [
    'read', 'create', 'update', 'delete', // scopes
    'get', 'list', 'count', 'stream', 'pages', 'set', 'replace', 'then', 'toJSON', // members of a store
    'history', 'import', 'export', // routes
    ...ROOM_TO_GROW,
  ],
  state: [],
  effect: ['delete'], // the job of `deleteAfter`
} satisfies Record<string, string[]>

/** Names become identifiers in URLs, SQL and TypeScript, so they must be plain in all three. */
export function checkName(kind: keyof typeof reservedNames, name: string, where: string): void {
  if (typeof name !== 'string' || !/^[a-z][A-Za-z0-9_]{0,47}$/.test(name)) {
    throw new SetupError(
      `${where}: "${name}" is not a valid ${kind} name. Start with a lower-case letter, and use ` +
        'at most 48 letters, digits and underscores.',
    )
  }
  const reserved: readonly string[] = reservedNames[kind]
  if (reserved.includes(name) || name in Object.prototype) {
    const why = kind === 'field' && SERVER_FIELDS.includes(name) ? ', as the server sets it' : ''
    throw new SetupError(`${where}: the ${kind} name "${name}" is reserved${why}. Choose another.`)
  }
}

/** In a circle of imports, one of the resources is still undefined when the other asks for it. */
export function nameOf(resource: { readonly name: string } | undefined, caller: string): string {
  if (typeof resource?.name === 'string') return resource.name
  throw new SetupError(
    `${caller}() was given no resource. If two need each other, define both and then add hooks. ` +
      'Refer ahead with ref({ name }).',
  )
}

export function capitalize(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1)
}
