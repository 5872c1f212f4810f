/** Every way a request can fail, with its HTTP status and title. The codes are stable. */
export const problemTypes = {
  invalid_request: [400, 'Invalid request'],
  unauthenticated: [401, 'Not authenticated'],
  forbidden: [403, 'Forbidden'],
  not_found: [404, 'Not found'],
  read_only: [405, 'Read-only service'],
  method_not_allowed: [405, 'Method not allowed'],
  already_exists: [409, 'Already exists'],
  still_referenced: [409, 'Still referenced'],
  illegal_transition: [409, 'Illegal transition'],
  not_editable: [409, 'Not editable'],
  refused: [409, 'Refused'],
  cursor_expired: [410, 'Cursor expired'],
  answer_withdrawn: [410, 'Answer withdrawn'],
  version_mismatch: [412, 'Version mismatch'],
  too_large: [413, 'Too large'],
  unsupported_media_type: [415, 'Unsupported media type'],
  unknown_reference: [422, 'Unknown reference'],
  idempotency_key_reused: [422, 'Idempotency key reused'],
  rate_limited: [429, 'Rate limited'],
  invalid_record: [500, 'Invalid stored record'],
  internal: [500, 'Internal error'],
  unavailable: [503, 'Unavailable'],
} as const

export type ProblemCode = keyof typeof problemTypes

/** One thing wrong with an input, at a JSON Pointer into the body or the parameters. */
export interface Fault {
  readonly pointer: string
  readonly detail: string
}

/** What some codes add to the standard members. */
export interface ProblemMembers {
  readonly errors?: readonly Fault[]
  readonly state?: string
  readonly allowed?: readonly string[]
  readonly reason?: string
  readonly recordId?: string
  readonly operation?: number
}

/** An RFC 9457 problem document. */
export interface ProblemDocument extends ProblemMembers {
  readonly type: string
  readonly title: string
  readonly status: number
  readonly code: ProblemCode
  readonly detail: string
}

/** A refusal that the caller can act on. Stores throw it; routes send it. */
export class Problem extends Error {
  override readonly name = 'Problem'
  readonly code: ProblemCode
  readonly members: ProblemMembers

  constructor(
    code: ProblemCode,
    detail: string,
    members: ProblemMembers = {},
    options?: { cause?: unknown },
  ) {
    super(detail, options)
    this.code = code
    this.members = members
  }

  /** By name, since a command and the project that it serves may each have a copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === 'Problem' && 'members' in value
  }

  get status(): number {
    return this.#type[0]
  }

  // A client may meet a code that is newer than it is.
  get #type(): readonly [status: number, title: string] {
    return problemTypes[this.code] ?? problemTypes.internal
  }

  toJSON(): ProblemDocument {
    const { code, status, message: detail } = this
    const type = `urn:typestate-records:problem:${code}`
    return { type, title: this.#type[1], status, code, detail, ...this.members }
  }
}

export const MAX_FAULTS = 20

export function invalid(faults: readonly Fault[]): Problem {
  const errors = faults.slice(0, MAX_FAULTS)
  return new Problem('invalid_request', errors.map(({ detail }) => detail).join(' '), { errors })
}

/** A fault at `path`, worded as "`tags/0` must be a string." */
export function fault(path: readonly (string | number)[], complaint: string): Fault {
  // Keys come from the caller, so one may be as long as the body.
  const keys = path.map((key) => String(key).slice(0, 100).toWellFormed())
  const pointer = keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
  return { pointer, detail: `${keys.length ? `\`${keys.join('/')}\`` : 'The body'} ${complaint}.` }
}

/** The problem for one bad field or parameter. */
export function invalidAt(name: string, complaint: string): Problem {
  return invalid([fault([name], complaint)])
}
