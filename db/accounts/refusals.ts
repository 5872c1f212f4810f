// What the functions that manage teams and users can answer. See db/schema/membership.ts.
import { noSuchTeam } from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'
import type { ReadSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import type { Sql } from '../sql/sql.ts'

interface Subject {
  readonly team?: string
  readonly user?: string
}

const refused = (reason: string, detail: string): Problem =>
  new Problem('refused', detail, { reason })

export const REFUSALS = {
  stranger: ({ team = '' }) => noSuchTeam(team),
  notAdmin: () => new Problem('forbidden', "Only the team's admins can do this."),
  unknownUser: ({ user }) =>
    new Problem('not_found', `There is no user with the id ${user}. Look theirs up by name.`),
  notMember: ({ user }) => new Problem('not_found', `The team has no member with the id ${user}.`),
  hasRecords: () =>
    new Problem(
      'still_referenced',
      'The team still has records, some of which you may not be able to read. They must be deleted first.',
    ),
  serviceTeam: () => refused('serviceTeam', "The service's team cannot be renamed or deleted."),
  permanentAdmin: () =>
    refused(
      'permanentAdmin',
      "The admin cannot be disabled or erased, and stays the admin of the service's team.",
    ),
  beingErased: () =>
    refused('beingErased', 'This user is partly erased. Erase them again to finish.'),
  lastAdmin: ({ team }) =>
    refused('lastAdmin', `This is the last admin of the team ${team}. Give it another first.`),
} satisfies Record<string, (subject: Subject) => Problem>

/** Calls one of those functions, and throws its refusal, which may be followed by a team's id. */
export async function perform(session: ReadSession, call: Sql, subject: Subject): Promise<void> {
  const [row] = await session.run(Query.select([call]))
  const [refusal, team = subject.team] = row?.[0]?.split(' ') ?? []
  if (refusal) throw REFUSALS[refusal as keyof typeof REFUSALS]({ ...subject, team })
}
