import { SetupError } from '../../src/setup-error.ts'
import { tokensOf } from './tokens.ts'

export type IntentKind = 'rename' | 'backfill' | 'map-state' | 'drop' | 'keep' | 'open'

interface Intent {
  readonly kind: IntentKind
  readonly path: string
  readonly value: string
  used: boolean
}

/** What the developer says a change means, where a comparison cannot tell: `--rename orders.cents=total`. */
export class Intents {
  readonly #all: Intent[]
  readonly #refusals = new Set<string>()

  constructor(given: Partial<Record<IntentKind, readonly string[]>> = {}) {
    this.#all = Object.entries(given).flatMap(([kind, texts = []]) =>
      texts.map((text) => {
        const [path = '', ...rest] = text.split('=')
        const value = withoutComments(rest.join('=')).trim()
        const takesValue = !['drop', 'keep', 'open'].includes(kind)
        if (takesValue === !value) {
          throw new SetupError(
            `--${kind} ${text} must be written --${kind} <path>${takesValue ? '=<value>' : ''}.`,
          )
        }
        return { kind: kind as IntentKind, path: path.trim(), value, used: false }
      }),
    )
  }

  /** The values given for `path`, in order. Asking for one counts as using it. */
  all(kind: IntentKind, path: string, fits: (value: string) => boolean = () => true): string[] {
    const found = this.#all.filter(
      (each) => each.kind === kind && each.path === path && fits(each.value),
    )
    for (const intent of found) intent.used = true
    return found.map(({ value }) => value)
  }

  one(kind: IntentKind, path: string, fits?: (value: string) => boolean): string | undefined {
    const [value, other] = this.all(kind, path, fits)
    if (other !== undefined) throw new SetupError(`--${kind} ${path} is given twice.`)
    return value
  }

  has(kind: 'drop' | 'keep' | 'open', path: string): boolean {
    return this.one(kind, path) !== undefined
  }

  /** Notes a change that could lose, strand or disclose data, with the flags that would settle it. */
  refuse(change: string, ...remedies: string[]): void {
    this.#refusals.add([change, ...remedies.map((remedy) => `    ${remedy}`)].join('\n'))
  }

  /** Throws if any change is unexplained, or any explanation matched no change. */
  settle(): void {
    const unused = this.#all
      .filter(({ used }) => !used)
      .map(
        ({ kind, path, value }) =>
          `--${kind} ${path}${value && `=${value}`} matches no change. Check its names; to free a name and use it again takes two migrations.`,
      )
    const complaints = [...this.#refusals, ...unused]
    if (complaints.length) {
      throw new SetupError(
        `Nothing was written. Say what you meant:\n\n${complaints.map((each) => `  ${each}`).join('\n\n')}`,
      )
    }
  }
}

/** A value is written into the middle of a statement, where a comment would swallow what follows. */
function withoutComments(sql: string): string {
  return Array.from(tokensOf(sql), ({ kind, text }) => (kind === 'comment' ? ' ' : text)).join('')
}

/** Pairs each new name with the old one that it continues. An old one left over must be dropped. */
export function matchNames(
  intents: Intents,
  prefix: string,
  before: readonly string[],
  after: readonly string[],
  lossOf: (name: string) => string | undefined = () => undefined,
): { sources: Map<string, string>; dropped: string[] } {
  const sources = new Map(after.filter((name) => before.includes(name)).map((name) => [name, name]))
  const isNew = (name: string): boolean => after.includes(name) && !sources.has(name)
  const dropped: string[] = []
  for (const name of before.filter((each) => !after.includes(each))) {
    const path = prefix + name
    const renamed = intents.one('rename', path, isNew)
    if (renamed) sources.set(renamed, name)
    else if (intents.has('drop', path)) dropped.push(name)
    else {
      intents.refuse(
        `${path} is gone, and ${lossOf(name) ?? 'its data would go with it'}.`,
        `--rename ${path}=${after.find(isNew) ?? '<new name>'}   if it has a new name`,
        `--drop ${path}   to delete it`,
      )
    }
  }
  return { sources, dropped }
}
