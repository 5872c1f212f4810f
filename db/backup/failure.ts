import { SetupError } from '../../src/setup-error.ts'

/** A rejection handler that puts an error of the server's, or of the connection, into a sentence. */
export function failedTo(task: string, consequence: string): (cause: unknown) => never {
  return (cause) => {
    if (cause instanceof SetupError) throw cause
    // Not its detail, which may quote a whole row.
    const reason = (cause as Error).message.replace(/\.?$/, '.')
    throw new SetupError(`Could not ${task}: ${reason} ${consequence}`, { cause })
  }
}
