import { expect, test } from 'vitest'
import { sdkSource } from '../../cli/sdk/source.ts'
import { resources } from '../../resources/index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { compile } from '../support/compiler.ts'

test('a generated SDK takes `contains` on text, and refuses it on a date', () => {
  const errorsIn = compile({
    'test/sdk/sdk.ts': sdkSource(catalogOf(resources)),
    'test/sdk/use.ts': `import { createClient } from './sdk.ts'
      const { tasks } = createClient({ baseUrl: '' })
      await tasks.list({ where: { name: { contains: 'a' }, due: { gte: '2030-01-01' } } })
      await tasks.list({ where: { due: { contains: '2030' } } })`,
  })

  expect(errorsIn('test/sdk/sdk.ts')).toEqual([])
  expect(errorsIn('test/sdk/use.ts')).toMatchObject([{ line: 3 }])
})
