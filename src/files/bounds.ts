// Which formats a resource may declare: once for the compiler, and once for run time.
import type { FieldMap } from '../schema/field.ts'
import type { OfKind } from '../schema/kinds.ts'
import type { Fields, WriteOnly } from '../schema/type.ts'
import type { Marked } from '../schema/values.ts'
import { SetupError } from '../setup-error.ts'
import type { nothing } from '../type-logic.ts'
import type { FileFormat } from './formats.ts'

export interface CsvCannotHoldTheField<Name> {
  readonly [nothing]: Name
}
export interface HtmlNeedsTheTextField<Name> {
  readonly [nothing]: Name
}

type Nested<F extends Fields> = OfKind<F, 'json'>

type ReadableText<F extends Fields> = Exclude<OfKind<F, 'text'>, Marked<F, WriteOnly>>
type Lacking<F extends Fields> = Exclude<'url' | 'title', ReadableText<F>>

type Csv<F extends Fields> = [Nested<F>] extends [never] ? 'csv' : CsvCannotHoldTheField<Nested<F>>
type Html<F extends Fields> = [Lacking<F>] extends [never]
  ? 'html'
  : HtmlNeedsTheTextField<Lacking<F>>

/** What `formats` may list. The condition makes a message show the reasons, not this alias. */
export type DeclarableFormat<F extends Fields> = F extends unknown ? Csv<F> | Html<F> : never

/** Whether the records are links, as bookmark HTML and other services' exports hold them. */
export function hasBookmarkShape(fields: FieldMap): boolean {
  return ['url', 'title'].every((name) => {
    const field = fields.get(name)
    return field?.kind === 'text' && !field.list && !field.writeOnly
  })
}

/** Every format of a resource: the two that hold anything, and those that it declares. */
export function describeFormats(
  declared: readonly unknown[] = [],
  fields: FieldMap,
  resource: string,
): FileFormat[] {
  const refuse = (complaint: string): never => {
    throw new SetupError(`${resource}: \`formats\` ${complaint}.`)
  }
  if (!Array.isArray(declared) || declared.some((name) => name !== 'csv' && name !== 'html')) {
    refuse("must be a list of 'csv', 'html' or both. JSON and NDJSON are always there")
  }
  const nested = [...fields.values()].find(({ kind }) => kind === 'json')
  if (declared.includes('csv') && nested) {
    refuse(`cannot have csv, as ${nested.name} is neither a scalar nor a list of scalars`)
  }
  if (declared.includes('html') && !hasBookmarkShape(fields)) {
    refuse('cannot have html without readable text fields named url and title')
  }
  const optional = (['csv', 'html'] as const).filter((name) => declared.includes(name))
  return ['json', 'ndjson', ...optional]
}
