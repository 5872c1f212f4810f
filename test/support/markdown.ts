import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './process.ts'

/** A page's code blocks. One that follows "… `name.ts`:" is that file. */
export function codeBlocks(page: string) {
  const text = readFileSync(join(ROOT, page), 'utf8')
  return Array.from(
    text.matchAll(/(?:`([\w.-]+\.ts)`:\n\n)?^```(\w+)\n([^]*?)^```$/gm),
    ([, file, language, code]) => ({ file, language, code }),
  )
}
