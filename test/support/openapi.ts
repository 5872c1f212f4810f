import { Ajv2020 } from 'ajv/dist/2020.js'
import fc from 'fast-check'
import { mapValues } from '../../src/json.ts'
import { formats } from '../../src/schema/formats.ts'

/** Reads an OpenAPI document as an outsider would: its operations, and values in and out of them. */
export function readDocument(document) {
  const ajv = new Ajv2020({ strict: false, formats: mapValues(formats, ({ test }) => test) })
  ajv.addSchema({ components: document.components }, 'api')
  const validators = new Map()

  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      path,
      method: method.toUpperCase(),
      ...operation,
    })),
  )

  /** What is wrong with `value`, or null. */
  function faultsOf(schema, value) {
    const text = JSON.stringify(schema).replaceAll('"#/', '"api#/')
    if (!validators.has(text)) validators.set(text, ajv.compile(JSON.parse(text)))
    const validate = validators.get(text)
    return validate(value) ? null : ajv.errorsText(validate.errors)
  }

  /** The schema of an operation's answer to a request with this query. */
  function answerSchema({ responses }, { status, headers }, query: URLSearchParams) {
    const media = responses[status].content[headers.get('content-type').split(';')[0]]
    return ((query.has('fields') && media['x-with-fields']) || media).schema
  }

  /** Mostly values that fit `schema`, with edge cases and outright nonsense among them. */
  function valuesFor(schema, ids: string[]): fc.Arbitrary<unknown> {
    const nonsense = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom('\0', '\ud800', '', 2 ** 63, -1, '0000-00-00'),
    )
    return fc.oneof({ arbitrary: fitting(schema, ids), weight: 12 }, nonsense)
  }

  function fitting(schema, ids: string[]): fc.Arbitrary<unknown> {
    if (schema.$ref) return fitting(document.components.schemas[schema.$ref.split('/').at(-1)], ids)
    if (schema.anyOf) return fc.oneof(...schema.anyOf.map((member) => fitting(member, ids)))
    if (schema.enum) return fc.constantFrom(...schema.enum)
    const time = fc.date({
      min: new Date('0001-01-01'),
      max: new Date('9999-12-31'),
      noInvalidDate: true,
    })
    const byFormat = {
      uuid: fc.constantFrom(...ids),
      'http-url': fc.webUrl(),
      'date-time': time.map((date) => date.toISOString()),
      date: time.map((date) => date.toISOString().slice(0, 10)),
    }
    const byType = {
      null: () => fc.constant(null),
      boolean: () => fc.boolean(),
      integer: () =>
        fc.integer({ min: schema.minimum ?? 0, max: Math.min(schema.maximum ?? 9, 2 ** 31) }),
      string: () => byFormat[schema.format] ?? fc.string({ unit: 'binary' }),
      array: () => fc.array(valuesFor(schema.items, ids), { maxLength: 3 }),
      object: () =>
        fc.record(
          mapValues(schema.properties ?? {}, (member) => valuesFor(member, ids)),
          { requiredKeys: schema.required ?? [] },
        ),
    }
    const any = byType[schema.type]?.() ?? fc.jsonValue({ maxDepth: 2 })
    return schema.examples ? fc.oneof(any, fc.constantFrom(...schema.examples)) : any
  }

  return { operations, faultsOf, answerSchema, valuesFor }
}
