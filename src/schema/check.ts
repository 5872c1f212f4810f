import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv'
import { mapValues } from '../json.ts'
import { type Fault, fault } from '../problem.ts'
import { type FormatName, formats } from './formats.ts'
import type { JsonSchema } from './json-schema.ts'

// Nothing is coerced or removed: `{"title": 5}` and `{"titel": "x"}` are mistakes to report.
const ajv = new Ajv({
  strict: false,
  meta: false,
  validateSchema: false,
  addUsedSchema: false,
  ownProperties: true,
  useDefaults: true,
  multipleOfPrecision: 9, // Or 19.99 would not be a multiple of 0.01.
  formats: mapValues(formats, ({ test }) => test),
})

/** Returns the first fault of the value at `name`. Fills in defaults inside objects. */
export type Check = (value: unknown, name: string) => Fault | undefined

// Most fields share a handful of schemas, so fifty resources compile little more than one.
const compiled = new Map<string, ValidateFunction>()

/** Throws if the schema cannot be compiled, as with a bad pattern. */
export function checker(schema: JsonSchema): Check {
  const { description, examples, ...rules } = schema
  const key = JSON.stringify(rules)
  const validate = compiled.get(key) ?? ajv.compile(rules)
  compiled.set(key, validate)
  return (value, name) => {
    // A failed union reports each branch and then itself; the last speaks for them all.
    const error = validate(value) ? undefined : validate.errors?.at(-1)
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
    case 'anyOf':
      return fault(path, 'must have one of the shapes that its schema allows')
    default:
      return fault(path, (error.message ?? 'is not valid').replace('NOT', 'not'))
  }
}
