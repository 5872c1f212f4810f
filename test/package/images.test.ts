// Needs no Docker engine: it follows each Dockerfile's steps, with a folder for each stage's /app.
import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { ADMIN_TOKEN, api } from '../support/http.ts'
import { codeBlocks } from '../support/markdown.ts'
import { ROOT, run, scratch, serve } from '../support/process.ts'
import { sh } from './shell.ts'

/** Resolves to the last stage's folder, and to the words of its CMD from the script on. */
async function build(dockerfile: string, context: string, stages: string) {
  const image = { cwd: '', command: [] }
  for (const [, step, text] of dockerfile.matchAll(/^(FROM|COPY|RUN|CMD) (.*)/gm)) {
    if (step === 'FROM') {
      image.cwd = join(stages, text.split(' AS ')[1] ?? 'image')
      mkdirSync(image.cwd)
    }
    if (step === 'COPY') {
      const [, stage, paths, target] = /^(?:--from=(\S+) )?(.*) (\S+)$/.exec(text)
      const from = stage ? join(stages, stage) : context
      await sh(from, `cp -a ${paths.replaceAll('/app/', '')} '${join(image.cwd, target)}'`)
    }
    if (step === 'RUN') await sh(image.cwd, text)
    if (step === 'CMD') image.command = JSON.parse(text).filter((word) => !/^(node$|--)/.test(word))
  }
  return image
}

async function expectToServePosts(cwd: string, [script, _serve, ...args]: string[]) {
  await using database = await createDatabase()
  const main = join(cwd, script)
  const env = { DATABASE_URL: database.url, ADMIN_TOKEN }
  await using service = await serve({ cwd, main, env }, ...args)

  expect(await api(service.address, ADMIN_TOKEN).create('posts', { title: 'a' })).toMatchObject({
    state: 'draft',
  })
  expect((await run(['serve', ...args], { cwd, main })).stderr).toContain('DATABASE_URL is not set')
}

test('the image serves a TypeScript module, and has no embedded server', async () => {
  await using folder = await scratch()
  const admitted = readFileSync(join(ROOT, '.dockerignore'), 'utf8').match(/(?<=^!).*/gm)
  const context = join(folder.path, 'context')
  await sh(ROOT, `mkdir '${context}'; cp -a ${admitted.join(' ')} '${context}'`)
  const dockerfile = readFileSync(join(ROOT, 'Dockerfile'), 'utf8')
  const { cwd, command } = await build(dockerfile, context, folder.path)
  await sh(ROOT, `cp -a starter '${cwd}/blog'`)

  const module = ['blog/resources.ts', '--migrations', 'blog/migrations']
  await expectToServePosts(cwd, [...command, ...module])
})

test("the manual's Dockerfile serves a project from init", async () => {
  await using folder = await scratch()
  const context = join(folder.path, 'blog')
  await sh(
    ROOT,
    `node dist/cli/main.js init '${context}'
    npm pack --silent --pack-destination '${context}'
    cd '${context}'
    npm install --package-lock-only ./typestate-records-*.tgz`,
  )
  const { code } = codeBlocks('docs/deployment.md').find(
    ({ language }) => language === 'dockerfile',
  )
  const { cwd, command } = await build(code, context, folder.path)

  await expectToServePosts(cwd, command)
})
