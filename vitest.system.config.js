import { defineConfig } from 'vitest/config'
import ordinary from './vitest.config.js'

// The fault and deployment suites. They need the Debian packages that .ci/run lists.
export default defineConfig({
  ...ordinary,
  test: {
    ...ordinary.test,
    include: ['test/{faults,deployment}/**/*.test.ts'],
    exclude: [],
    // One at a time, or each would measure the others' load.
    maxWorkers: 1,
    testTimeout: 300_000,
    reporters: ['verbose'],
  },
})
