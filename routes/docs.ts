import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import type { FastifyInstance } from 'fastify'
import type { Catalog } from '../src/catalog.ts'
import { chartOf } from '../src/machine/chart.ts'
import { toSvg } from '../src/machine/diagram.ts'
import { SVG } from './endpoints/machines.ts'
import type { OpenApiDocument } from './openapi/document.ts'
import { withFiltersFolded } from './openapi/form.ts'

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>typestate-records</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<style>.swagger-ui .parameters textarea { min-height: 5em }</style>
<div id="ui"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script src="/docs/start.js"></script>
</html>
`

// Without `validatorUrl: null`, Swagger UI would send the document's address to its makers.
const START = `SwaggerUIBundle({ url: '/docs/openapi.json', dom_id: '#ui', validatorUrl: null, tryItOutEnabled: true })\n`

const JSON_TYPE = 'application/json; charset=utf-8'
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"

/** Serves the OpenAPI document, and a page to try it on that loads nothing from elsewhere. */
export function serveDocs(app: FastifyInstance, catalog: Catalog, document: OpenApiDocument): void {
  const serve = (path: string, type: string, make: () => string | Buffer): void => {
    // Anyone may ask, so all answers share one copy: those that are never read then hold nothing.
    let body: Buffer | undefined
    app.get(path, (_request, reply) =>
      reply
        .type(type)
        .header('content-security-policy', POLICY)
        .send((body ??= Buffer.from(make()))),
    )
  }
  const asset = (name: string) => () =>
    readFileSync(createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`))
  const tags = document.tags.map(({ name, description }) => {
    const model = catalog.models.get(name)
    const machine = model?.machine
    if (!machine) return { name, description }
    const path = `/docs/machines/${name}.svg`
    serve(path, SVG, () => toSvg(chartOf(model, machine)))
    return { name, description: `${description}\n\n![The states of ${name}](${path})` }
  })
  serve('/openapi.json', JSON_TYPE, () => JSON.stringify(document))
  serve('/docs/openapi.json', JSON_TYPE, () =>
    JSON.stringify({ ...document, tags, paths: withFiltersFolded(document.paths) }),
  )
  serve('/docs', 'text/html; charset=utf-8', () => PAGE)
  serve('/docs/start.js', 'text/javascript; charset=utf-8', () => START)
  serve(
    '/docs/swagger-ui-bundle.js',
    'text/javascript; charset=utf-8',
    asset('swagger-ui-bundle.js'),
  )
  serve('/docs/swagger-ui.css', 'text/css; charset=utf-8', asset('swagger-ui.css'))
  app.get('/', (_request, reply) => reply.redirect('/docs'))
}
