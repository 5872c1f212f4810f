// What several commands take.

export const MODULE = [
  '[module]',
  'a TypeScript or JavaScript file that exports `resources` (default: the shipped service)',
] as const
export const MIGRATIONS = [
  '--migrations <dir>',
  'the folder of migrations (default: migrations)',
] as const
export const JSON_FLAG = ['--json', 'print JSON'] as const

export interface Printing {
  readonly json?: boolean
}

/** For a flag that may be given many times. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value]
}
