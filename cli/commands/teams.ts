import type { Command } from 'commander'
import { teamsFor } from '../../db/accounts/administration.ts'
import { OVERSEER, listMembers, listTeams, managerOf, parseTeam } from '../../db/accounts/teams.ts'
import { rolesOf } from '../../src/access/across.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'
import type { Member, Team } from '../../src/access/team-types.ts'
import { SetupError } from '../../src/setup-error.ts'
import { withEngine } from '../database.ts'
import { columns, print } from '../output.ts'
import { loadProject } from '../project.ts'
import { ALL, userNamed } from './accounts.ts'
import { JSON_FLAG, type Printing, collect } from './arguments.ts'

function printAll(options: Printing, all: readonly (Team | Member)[]): void {
  print(options, all, ...columns(all.map(({ id, name, roles }) => [id, name, roles.join(' ')])))
}

export function addTeam(program: Command): void {
  const command = program
    .command('team')
    .description('manage teams and their members; a <team> is an id, or `service`')
  command
    .command('create <name> <admin>')
    .description('create a team with that user as its admin, and print its id')
    .option(...JSON_FLAG)
    .action(async (name: string, admin: string, options: Printing) => {
      const team = await withEngine(undefined, {}, async (engine) =>
        teamsFor(engine, OVERSEER).create({ name, admin: await userNamed(engine, admin) }),
      )
      print(options, team, team.id)
    })
  command
    .command('list [user]')
    .description("list every team, or a user's with their roles")
    .option(...JSON_FLAG)
    .action(async (user: string | undefined, options: Printing) => {
      const teams = await withEngine(undefined, {}, async (engine) => {
        const who = user === undefined ? OVERSEER : managerOf(await userNamed(engine, user))
        return listTeams(engine.reader(who), ALL)
      })
      printAll(options, teams)
    })
  command
    .command('rename <team> <name>')
    .description('rename a team')
    .action(async (team: string, name: string) => {
      await withEngine(undefined, {}, (engine) =>
        teamsFor(engine, OVERSEER).update(parseTeam('team', team), { name }),
      )
    })
  command
    .command('delete <team>')
    .description('delete a team that has no records')
    .action((team: string) =>
      withEngine(undefined, {}, (engine) =>
        teamsFor(engine, OVERSEER).delete(parseTeam('team', team)),
      ),
    )
  addMembers(command)
}

function addMembers(command: Command): void {
  command
    .command('members <team>')
    .description("list a team's members and their roles")
    .option(...JSON_FLAG)
    .action(async (team: string, options: Printing) => {
      const members = await withEngine(undefined, {}, (engine) =>
        listMembers(engine.reader(OVERSEER), parseTeam('team', team), ALL),
      )
      printAll(options, members)
    })
  command
    .command('set-member <team> <user>')
    .description('add a member, or replace their roles')
    .option('--role <role>', 'give it once for each (default: none)', collect)
    .option('--module <module>', 'the file that exports `resources`, for any role but admin')
    .action(async (team: string, user: string, options: { role?: string[]; module?: string }) => {
      const { role: roles = [], module } = options
      const own = roles.find((role) => role !== ADMIN_ROLE)
      if (own !== undefined && module === undefined) {
        throw new SetupError(
          `For the role ${own}, give --module: the file that exports \`resources\`.`,
        )
      }
      const known = rolesOf((await loadProject(module)).catalog.models)
      await withEngine(undefined, {}, async (engine) =>
        teamsFor(engine, OVERSEER, known).setMember(
          parseTeam('team', team),
          await userNamed(engine, user),
          { roles },
        ),
      )
    })
  command
    .command('remove-member <team> <user>')
    .description('take a user out of a team')
    .action((team: string, user: string) =>
      withEngine(undefined, {}, async (engine) =>
        teamsFor(engine, OVERSEER).removeMember(
          parseTeam('team', team),
          await userNamed(engine, user),
        ),
      ),
    )
}
