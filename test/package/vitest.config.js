import { defineConfig } from 'vitest/config'
import ordinary from '../../vitest.config.js'

// These install from the npm registry, so they run apart from `npm test`.
export default defineConfig({
  ...ordinary,
  test: {
    ...ordinary.test,
    include: ['test/package/*.test.ts'],
    exclude: [],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
})
