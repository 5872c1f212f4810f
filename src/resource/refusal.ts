import { Problem, type ProblemCode, type ProblemMembers } from '../problem.ts'
import type { Action, ActionsOf, AnyResource } from './record.ts'

/** The members that a problem of each code is sure to have. */
interface Promised {
  invalid_request: 'errors'
  illegal_transition: 'state' | 'allowed'
  invalid_record: 'recordId' | 'reason'
}

type ProblemOf<Code extends ProblemCode> = Problem & {
  readonly code: Code
  readonly members: Required<Pick<ProblemMembers, Promised[Code & keyof Promised]>>
}

/** Narrows what a call threw to a problem, and with a `code` to that problem's members. */
export function isProblem<Code extends ProblemCode>(
  error: unknown,
  code?: Code,
): error is ProblemOf<Code> {
  return error instanceof Problem && (code === undefined || error.code === code)
}

type ReasonOf<R extends AnyResource> = (ActionsOf<R>[keyof ActionsOf<R>] & Action)['reason']

/** Narrows to a guard's refusal, whose reason is one of those that `R`'s actions declare. */
export function isRefusal<R extends AnyResource>(
  error: unknown,
): error is ProblemOf<'refused'> & { readonly members: { readonly reason: ReasonOf<R> } } {
  return isProblem(error, 'refused') && error.members.reason !== undefined
}
