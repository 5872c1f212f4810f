import { ADMIN_ROLE } from '../../src/access/roles.ts'
import { call } from './ddl.ts'
import type { Intents } from './intents.ts'
import type { Snapshots } from './snapshot.ts'

export interface RoleChanges {
  /** The old name of each role that has a new one. */
  readonly renamed: ReadonlyMap<string, string>
  readonly statements: readonly string[]
}

/** Memberships hold roles by name. One left behind would come back to life with a later role of that name. */
export function changeRoles(intents: Intents, before: Snapshots, after: Snapshots): RoleChanges {
  const [was, is] = [rolesIn(before), rolesIn(after)]
  const renamed = new Map<string, string>()
  const isNew = (role: string): boolean =>
    is.includes(role) && !was.includes(role) && !renamed.has(role)
  const gone = was.filter((role) => !is.includes(role))
  const statements = gone.map((role) => {
    const path = `role:${role}`
    const becomes = intents.one('rename', path, isNew)
    if (becomes) renamed.set(becomes, role)
    else if (!intents.has('drop', path)) {
      intents.refuse(
        `The role ${role} is gone, and members may hold it.`,
        `--rename ${path}=${is.find(isNew) ?? '<new name>'}   if it has a new name`,
        `--drop ${path}   to take it from them; they stay members`,
      )
    }
    return becomes ? call('rename_role', role, becomes) : call('forget_role', role)
  })
  return { renamed, statements }
}

function rolesIn(snapshots: Snapshots): string[] {
  const named = Object.values(snapshots).flatMap(({ definition }) => definition.access?.roles ?? [])
  return [...new Set([ADMIN_ROLE, ...named])]
}
