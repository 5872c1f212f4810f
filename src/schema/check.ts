import {
  Ajv,
  type ErrorObject,
  type KeywordCxt,
  type KeywordDefinition,
  type ValidateFunction,
  _,
} from 'ajv'
import { mapValues } from '../json.ts'
import { type Fault, fault } from '../problem.ts'
import { type FormatName, formats } from './formats.ts'
import { type JsonSchema, mapChildren, perSchema } from './json-schema.ts'
import { findRepeat, isMultiple } from './rules.ts'

// Nothing is coerced or removed: `{"title": 5}` and `{"titel": "x"}` are mistakes to report.
const ajv = new Ajv({
  strict: false,
  meta: false,
  validateSchema: false,
  addUsedSchema: false,
  ownProperties: true,
  formats: mapValues(formats, ({ test }) => test),
})

/** Gives `keyword` a test of our own, made from its value in a schema. */
function redefine<Rule, Value>(
  { keyword, type }: Pick<KeywordDefinition, 'type'> & { readonly keyword: string },
  testFor: (rule: Rule) => (value: Value) => string | undefined,
): void {
  // As code, since before each call of a plain function Ajv spells out the path to the value.
  const code = (place: KeywordCxt): void => {
    const test = place.gen.scopeValue('keyword', { ref: testFor(place.schema as Rule) })
    const complaint = place.gen.const('complaint', _`${test}(${place.data})`)
    place.setParams({ complaint })
    place.fail(complaint)
  }
  const error = { message: ({ params }: Pick<KeywordCxt, 'params'>) => _`${params.complaint}` }
  ajv.removeKeyword(keyword).addKeyword({ keyword, type, code, error })
}

redefine({ keyword: 'uniqueItems', type: 'array' }, (isWanted: boolean) => (items: unknown[]) => {
  const repeat = isWanted ? findRepeat(items) : undefined
  return repeat && `must not have duplicate items (items ${repeat.join(' and ')} are identical)`
})

redefine(
  { keyword: 'multipleOf', type: 'number' },
  (step: number) => (value: number) =>
    isMultiple(value, step) ? undefined : `must be multiple of ${step}`,
)

// Ajv's own reports each variant that fails, with its path. Under a long key that is quadratic.
redefine({ keyword: 'anyOf' }, (variants: JsonSchema[]) => {
  const validators = variants.map(validatorOf)
  return (value: unknown) =>
    validators.some((validate) => validate(value))
      ? undefined
      : 'must have one of the shapes that its schema allows'
})

// Most fields share a handful of schemas, so fifty resources compile little more than one.
const compiled = new Map<string, ValidateFunction>()

const validatorOf = perSchema(({ description, examples, ...rules }): ValidateFunction => {
  const key = JSON.stringify(rules)
  const validate = compiled.get(key) ?? ajv.compile(withPlainNulls(rules))
  compiled.set(key, validate)
  return validate
})

/** A value that may be null has only one other shape, so its fault can be told exactly. */
function withPlainNulls(schema: JsonSchema): JsonSchema {
  const whole = mapChildren(schema, withPlainNulls)
  const { anyOf = [], ...rest } = whole
  const [other, ...more] = anyOf.filter(({ type }) => type !== 'null')
  return anyOf.length === 2 && other && !more.length
    ? { ...rest, if: { type: 'null' }, else: other }
    : whole
}

export function fits(schema: JsonSchema, value: unknown): boolean {
  return validatorOf(schema)(value)
}

/** Returns the first fault of the value at `name`. It changes nothing: `complete` fills in defaults. */
export type Check = (value: unknown, name: string) => Fault | undefined

/** Throws if the schema cannot be compiled, as with a bad pattern. */
export function checker(schema: JsonSchema): Check {
  const validate = validatorOf(schema)
  return (value, name) => {
    const error = validate(value) ? undefined : validate.errors?.[0]
    return error && explain(error, name)
  }
}

function explain(error: ErrorObject, name: string): Fault {
  const inside = error.instancePath.split('/').slice(1)
  const path = [name, ...inside.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'))]
  const params: Record<string, unknown> = error.params
  switch (error.keyword) {
    case 'required':
      return fault([...path, String(params.missingProperty)], 'is required')
    case 'additionalProperties':
      return fault([...path, String(params.additionalProperty)], 'is not a known field')
    case 'format':
      return fault(path, `must be ${formats[params.format as FormatName].expected}`)
    case 'enum':
      return fault(path, `must be one of ${(params.allowedValues as unknown[]).join(', ')}`)
    case 'const':
      return fault(path, `must be ${JSON.stringify(params.allowedValue)}`)
    case 'type': {
      const type = String(params.type)
      return fault(path, `must be ${/^[aio]/.test(type) ? 'an' : 'a'} ${type}`)
    }
    default:
      return fault(path, (error.message ?? 'is not valid').replace('NOT', 'not'))
  }
}
