// A generated SDK needs a parameter for each field and operator. A form cannot use eighty of them.
import { type JsonObject, mapValues } from '../../src/json.ts'
import type { OpenApiDocument } from './document.ts'
import type { Parameter } from './parameters.ts'

/** The document's paths, with each operation's filters folded into one box. */
export function withFiltersFolded(paths: OpenApiDocument['paths']): OpenApiDocument['paths'] {
  return mapValues(paths, (methods) =>
    mapValues(methods, (operation) => {
      const { parameters = [] } = operation as { parameters?: Parameter[] }
      const others = parameters.filter((parameter) => !parameter['x-filter'])
      if (others.length === parameters.length) return operation
      return { ...(operation as JsonObject), parameters: [...others, boxFor(parameters)] }
    }),
  )
}

/** An exploded object: each of its keys is sent as a parameter, and its own name is not. */
function boxFor(parameters: readonly Parameter[]): Parameter {
  const operators = new Map<string, string[]>()
  for (const [field, operator] of parameters.flatMap(({ 'x-filter': is }) => (is ? [is] : [])))
    operators.set(field, [...(operators.get(field) ?? []), operator])
  const fields = new Map<string, string[]>()
  for (const [field, names] of operators)
    fields.set(names.join(', '), [...(fields.get(names.join(', ')) ?? []), field])
  const lines = Array.from(fields, ([names, alike]) => `- \`${alike.join('`, `')}\`: ${names}`)
  return {
    name: 'filters',
    in: 'query',
    description: `Each key is \`field.op\`, as in \`{"version.gte": 2, "version.in": "2,3"}\`.\n\n${lines.join('\n')}`,
    style: 'form',
    explode: true,
    schema: { type: 'object' },
    example: {},
  }
}
