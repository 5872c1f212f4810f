import type { Command } from 'commander'
import { userAdministration } from '../../db/accounts/administration.ts'
import {
  FIRST_TOKEN,
  NEW_TEAM_TOKEN,
  createToken,
  ensureAdminToken,
  listTokens,
  newSecret,
  parseNewToken,
  createUserWithToken,
  revokeToken,
} from '../../db/accounts/tokens.ts'
import { USER_NAME, findUser, listUsers } from '../../db/accounts/users.ts'
import type { Engine } from '../../db/engine.ts'
import { NOBODY } from '../../src/access/standing.ts'
import { type UserId, parseId } from '../../src/id.ts'
import { parseObject } from '../../src/schema/input.ts'
import { SetupError } from '../../src/setup-error.ts'
import { withEngine } from '../database.ts'
import { columns, print } from '../output.ts'
import { JSON_FLAG, type Printing, collect } from './arguments.ts'

export const ALL = { limit: Number.MAX_SAFE_INTEGER }

export async function userNamed(engine: Engine, name: string): Promise<UserId> {
  const user = await findUser(engine.reader(NOBODY), name)
  if (!user)
    throw new SetupError(
      `There is no user named ${name}. \`typestate-records user list\` shows them all.`,
    )
  return user
}

const STATUS_COMMANDS = [
  ['disable', "end a user's tokens, JWTs and streams, and keep their records"],
  ['enable', 'let a disabled user in again, with the tokens that they had'],
  ['erase', "delete a user's name and their own records, for good"],
] as const

export function addUser(program: Command): void {
  const user = program.command('user').description('create, list, disable and erase users')
  user
    .command('create <name>')
    .description('create a user, and print a token with every scope')
    .option(...JSON_FLAG)
    .action(async (name: string, options: Printing) => {
      parseObject(USER_NAME, { name })
      const created = await withEngine(undefined, { create: true }, (engine) =>
        createUserWithToken(engine.writer(NOBODY), name),
      )
      print(options, created, created.token)
    })
  user
    .command('list')
    .description('list every user')
    .option('--disabled', 'only those who are disabled, or partly erased')
    .option(...JSON_FLAG)
    .action(async (options: Printing & { disabled?: true }) => {
      const users = await withEngine(undefined, {}, (engine) =>
        listUsers(engine.reader(NOBODY), { ...ALL, disabled: options.disabled }),
      )
      print(options, users, ...columns(users.map(({ id, name }) => [id, name])))
    })
  for (const [verb, description] of STATUS_COMMANDS) {
    user
      .command(`${verb} <name>`)
      .description(description)
      .action((name: string) =>
        withEngine(undefined, {}, async (engine) =>
          userAdministration(engine)[`${verb}User`](await userNamed(engine, name)),
        ),
      )
  }
}

export function addToken(program: Command): void {
  const token = program.command('token').description('issue, list and revoke tokens')
  token
    .command('create <user>')
    .description('print a new token for a user')
    .option('--name <name>', 'what it is for', 'command line')
    .option('--scope <scope>', 'such as tasks:read; give it once for each (default: *:*)', collect)
    .option('--expires <time>', 'such as 2030-01-01T00:00:00Z')
    .option('--team <team>', "a team's id, or `service`: the token is for that team alone")
    .option(...JSON_FLAG)
    .action(
      async (
        user: string,
        options: Printing & { name: string; scope?: string[]; expires?: string; team?: string },
      ) => {
        const { name, scope: scopes = FIRST_TOKEN.scopes, expires, team } = options
        const wanted = parseNewToken(NEW_TEAM_TOKEN, { name, scopes, expires, team })
        const created = await withEngine(undefined, {}, async (engine) =>
          createToken(engine.writer(await userNamed(engine, user)), wanted),
        )
        print(options, created, created.token)
      },
    )
  token
    .command('list <user>')
    .description("list a user's tokens")
    .option(...JSON_FLAG)
    .action(async (user: string, options: Printing) => {
      const tokens = await withEngine(undefined, {}, async (engine) =>
        listTokens(engine.reader(await userNamed(engine, user)), ALL),
      )
      print(
        options,
        tokens,
        ...columns(
          tokens.map(({ id, name, scopes, expires = '', team = '' }) => [
            id,
            name,
            scopes.join(' '),
            expires,
            team,
          ]),
        ),
      )
    })
  token
    .command('revoke <user> <id>')
    .description('revoke a token, and every token made with it')
    .action(async (user: string, id: string) => {
      const tokenId = parseId({ name: 'tokens' }, id)
      const found = await withEngine(undefined, {}, async (engine) =>
        revokeToken(engine.writer(await userNamed(engine, user)), tokenId),
      )
      if (!found) throw new SetupError(`${user} has no token with the id ${id}.`)
    })
  token
    .command('reset-admin')
    .description("replace a lost admin's token, revoking it and every token made with it")
    .option(...JSON_FLAG)
    .action(async (options: Printing) => {
      const secret = newSecret()
      await withEngine(undefined, {}, (engine) => ensureAdminToken(engine.writer(NOBODY), secret))
      print(options, { token: secret }, secret)
    })
}
