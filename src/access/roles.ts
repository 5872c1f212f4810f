import { SetupError } from '../setup-error.ts'

/** A role that a member of a team, or a user of the service, can be given. */
export interface DefinedRole<Name extends string = string> {
  readonly role: Name
  /** The roles that were defined along with it. */
  readonly among: readonly string[]
}

export const ADMIN_ROLE = 'admin'

const TAKEN = ['anyone', 'members', 'owner', 'assignee', 'service']

/** Makes the roles that rules can name. `admin`, who manages a team, is always one of them. */
export function defineRoles<const Names extends readonly string[]>(
  ...names: Names
): { readonly [Name in Names[number] | typeof ADMIN_ROLE]: DefinedRole<Name> } {
  for (const name of names) {
    if (!isRoleName(name)) {
      throw new SetupError(
        `defineRoles: "${String(name)}" is not a valid role name. Start with a lower-case letter, ` +
          `use at most 48 letters, digits and underscores, and avoid ${TAKEN.join(', ')}.`,
      )
    }
  }
  const among = [...new Set([ADMIN_ROLE, ...names])]
  // Its keys are the names that its type is computed from.
  return Object.fromEntries(among.map((role) => [role, { role, among }])) as never
}

export function isRoleName(name: unknown): name is string {
  return typeof name === 'string' && /^[a-z]\w{0,47}$/.test(name) && !TAKEN.includes(name)
}
