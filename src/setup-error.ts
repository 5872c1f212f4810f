/** A fault in a definition, a setting or the machine. Its message gives the cause and the remedy. */
export class SetupError extends Error {
  override readonly name = 'SetupError'
}
