// What the document says of teams and rules. It reads what the router enforces: `reaches` and `scopes`.
import { isOpen } from '../../src/access/across.ts'
import {
  type Entitlement,
  type Owned,
  entitlementsTo,
  exclusionsFrom,
  statesAllowing,
} from '../../src/access/entitlements.ts'
import { WHOSE, entitlementInWords } from '../../src/access/words.ts'
import { covers } from '../../src/capability.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import type { ProblemCode } from '../../src/problem.ts'
import { type Model, operationsOf } from '../../src/resource/model.ts'
import type { Contract } from '../endpoint.ts'
import { requestHeaders } from './headers.ts'
import type { Parameter } from './parameters.ts'
import { relatedTo } from './relations.ts'

/** For an endpoint that reaches a team's records, if only through relations, or that reads the header itself. */
export function teamParameter(catalog: Catalog, contract: Contract): Parameter | undefined {
  const { reaches = [], headers } = contract
  const models = reaches === 'any' ? [...catalog.models.values()] : reaches
  const isOfTeams = ({ access }: Model): boolean => access.ownedBy.includes('team')
  const ofTeams = models.filter(isOfTeams)
  const readsIt = sharesRecords(catalog) && headers?.includes('Team')
  if (!ofTeams.length && !readsIt && !relatedTo(catalog, contract).some(isOfTeams)) return undefined
  const required = reaches !== 'any' && ofTeams.some(({ access }) => access.ownedBy.length === 1)
  return {
    name: 'Team',
    in: 'header',
    required,
    description: requestHeaders.Team + (readsIt ? " `service` names the service's own team." : ''),
    schema: { type: 'string', ...(!readsIt && { format: 'uuid' }) },
  }
}

/** A team that the caller is not in, and a token that is for another team. */
export function accessProblems(catalog: Catalog, contract: Contract): ProblemCode[] {
  if (!sharesRecords(catalog) || !contract.reaches) return []
  return teamParameter(catalog, contract) ? ['forbidden', 'not_found'] : ['forbidden']
}

/** A paragraph for each rule that binds the endpoint. Where every record is a user's, that goes without saying. */
export function accessInWords(catalog: Catalog, contract: Contract): string[] {
  const { reaches = [], scopesByOutcome = [] } = contract
  const scopes = [...contract.scopes, ...scopesByOutcome]
  const { models } = catalog
  if (reaches === 'any') return []
  const isWorthSaying = (model: Model, operation: string): boolean =>
    sharesRecords(catalog) || (operation === 'delete' && !!statesAllowing(model, operation))
  const rules = [...new Set(reaches)].flatMap((model) =>
    operationsOf(model)
      .filter((each) => covers(scopes, `${model.name}:${each}`) && isWorthSaying(model, each))
      .flatMap((each) =>
        model.access.ownedBy.map((owner) => whoMay({ models, model, owner }, each)),
      ),
  )
  if (contract.isOpen)
    return [...rules, 'A visitor needs no token, and gets what is open to anyone.']
  const seemsOpen = reaches.some(
    (model) => isOpen(models, model) && covers(scopes, `${model.name}:read`),
  )
  return seemsOpen ? [...rules, 'This route is not open to visitors.'] : rules
}

function whoMay(owned: Owned, operation: string): string {
  const { model, owner } = owned
  const inWords = (entitlements: readonly Entitlement[]): string =>
    entitlements
      .map((each) => {
        const states = each.states?.map((state) => `\`${state}\``).join(' or ')
        return entitlementInWords(each, owner) + (states ? ` (in ${states})` : '')
      })
      .join('; ')
  const entitled = inWords(entitlementsTo(owned, operation)) || 'no caller'
  const excluded = inWords(exclusionsFrom(owned, operation))
  return `Who may ${operation} ${WHOSE[owner]} ${model.name}: ${entitled}.${excluded && ` Never ${excluded}.`}`
}
