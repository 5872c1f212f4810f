/** A value as it travels to PostgreSQL: in text form, and apart from the statement. */
export type Parameter = string | null

export interface Statement {
  readonly text: string
  readonly values: readonly Parameter[]
  /** Its rows are kept only until they add up to this many characters. */
  readonly budget?: number | undefined
  readonly gauge?: Gauge | undefined
}

/** Has a say in how much memory a statement takes. */
export interface Gauge {
  /** Asked once there is a connection for it. If it refuses, nothing is sent and there are no rows. */
  mayStart(): boolean
  /** Asked for each row, with the size of those so far. A row that it refuses is not kept. */
  hasRoom(size: number): boolean
}

type Part = Sql | Parameter | number | boolean

/** A piece of SQL whose values are always bound. No string becomes SQL without being quoted. */
export class Sql {
  readonly #text: readonly string[]
  readonly #parts: readonly Part[]

  private constructor(text: readonly string[], parts: readonly Part[]) {
    this.#text = text
    this.#parts = parts
  }

  static readonly template = (text: TemplateStringsArray, ...parts: Part[]): Sql =>
    new Sql(text, parts)

  static readonly identifier = (...names: string[]): Sql =>
    new Sql([names.map(quoteIdentifier).join('.')], [])

  /** For constants of a definition, such as a field's name. */
  static readonly literal = (text: string): Sql => new Sql([quoteLiteral(text)], [])

  static readonly join = (
    pieces: readonly Sql[],
    separator: ', ' | ' and ' | ' or ' | ' union all ' | ' + ' | ' || ' | ' ' = ', ',
  ): Sql => new Sql([...pieces.map((_, index) => (index ? separator : '')), ''], pieces)

  /** Renders a piece that holds no values once, so that each use of it costs one concatenation. */
  frozen(): Sql {
    const { text, values } = this.compile()
    if (values.length) throw new TypeError('SQL that holds values cannot be frozen.')
    return new Sql([text], [])
  }

  compile(): Statement {
    const values: Parameter[] = []
    return { text: this.#render(values), values }
  }

  #render(values: Parameter[]): string {
    let text = this.#text[0] ?? ''
    this.#parts.forEach((part, index) => {
      text +=
        part instanceof Sql
          ? part.#render(values)
          : `$${values.push(part === null ? null : String(part))}`
      text += this.#text[index + 1] ?? ''
    })
    return text
  }
}

export const { template: sql, identifier, literal, join } = Sql

export function quoteIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}

export function quoteLiteral(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`
  // The E form means the same whatever standard_conforming_strings is.
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted
}

/** A list as one parameter, so that its length does not change the statement. */
export function arrayParameter(items: readonly unknown[]): string {
  return `{${items.map((item) => `"${String(item).replace(/["\\]/g, '\\$&')}"`).join()}}`
}
