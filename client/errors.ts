import { Problem, type ProblemDocument } from '../src/problem.ts'

/** A problem as the service sent it. The service may be newer than the client, and its codes too. */
class RemoteProblem extends Problem {
  readonly #document: ProblemDocument

  constructor(document: ProblemDocument) {
    const { code, detail, type, title, status, ...members } = document
    super(code, detail, members)
    this.#document = document
  }

  override get status(): number {
    return this.#document.status
  }

  override toJSON(): ProblemDocument {
    return { ...super.toJSON(), ...this.#document }
  }
}

/** A proxy in front of the service may answer with something that is not a problem document. */
export function toError(body: unknown, { status, statusText }: Response): Error {
  const document = Object(body) as ProblemDocument
  if (typeof document.code === 'string' && typeof document.detail === 'string')
    return new RemoteProblem({ ...document, status })
  return Object.assign(new Error(`The server answered ${status} ${statusText}.`), { status })
}

/** Waiting cures a lost connection or a busy service, but not a refusal. */
export function isLasting(error: unknown): boolean {
  const { status = 0 } = Object(error) as { status?: number }
  // A proxy with no instance to send to may say 404.
  if (status === 404) return error instanceof Problem
  return status >= 400 && status < 500 && status !== 408 && status !== 429
}
