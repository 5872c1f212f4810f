#!/usr/bin/env node
import { Command } from 'commander'
import { resources, routes } from '../resources/index.ts'
import { catalogOf } from '../src/catalog.ts'
import { SetupError } from '../src/setup-error.ts'
import { serve } from './serve.ts'
import { loadEnvironment, readSettings } from './settings.ts'

const program = new Command('typestate-records')

program
  .command('serve')
  .description('run the service')
  .action(() => serve(catalogOf(resources, routes), readSettings(loadEnvironment())))

try {
  await program.parseAsync()
} catch (error) {
  console.error(error instanceof SetupError ? `typestate-records: ${error.message}` : error)
  process.exitCode = 1
}
