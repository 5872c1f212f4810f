import { SetupError } from '../setup-error.ts'

const ANYWHERE = [
  'type',
  'enum',
  'const',
  'anyOf',
  'default',
  'title',
  'description',
  'examples',
  'deprecated',
  '$id',
  '$comment',
]
const NUMERIC = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf']
const BY_TYPE: Readonly<Record<string, readonly string[]>> = {
  string: ['minLength', 'maxLength', 'pattern', 'format', 'contentMediaType', 'contentEncoding'],
  integer: NUMERIC,
  number: NUMERIC,
  array: ['items', 'minItems', 'maxItems', 'uniqueItems'],
  object: [
    'properties',
    'required',
    'patternProperties',
    'additionalProperties',
    'minProperties',
    'maxProperties',
  ],
}

/** The marks of `createOnly`, `writeOnly` and `serverSet`. */
const CONTEXTS = ['x-createOnly', 'writeOnly', 'readOnly']

/** JSON Schema ignores a keyword that does not apply, and a rule that is ignored is a trap. */
export function checkKeywords(
  schema: { readonly type?: string },
  where: string,
  isNested: boolean,
): void {
  const known = [...ANYWHERE, ...(BY_TYPE[schema.type ?? ''] ?? [])]
  for (const [keyword, value] of Object.entries(schema)) {
    if (CONTEXTS.includes(keyword)) {
      if (isNested)
        throw new SetupError(
          `${where} has createOnly, writeOnly or serverSet inside it. Wrap the whole field instead.`,
        )
    } else if (value !== undefined && !known.includes(keyword) && !keyword.startsWith('x-')) {
      throw new SetupError(
        `${where} has the option \`${keyword}\`, which would have no effect on ${schema.type ?? 'this schema'}. Remove it.`,
      )
    }
  }
}
