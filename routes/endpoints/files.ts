import { exportRecords } from '../../db/store/export.ts'
import { importRecords } from '../../db/store/import.ts'
import { requireScopes } from '../../src/capability.ts'
import { dateOrders, fileFormats, requireFormat } from '../../src/files/formats.ts'
import type { Hints, ImportFile } from '../../formats/read.ts'
import { problemTypes } from '../../src/problem.ts'
import { keyNamed, usableKeys } from '../../src/resource/keys.ts'
import type { Model } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import type { Endpoint } from '../endpoint.ts'
import { recordSchema } from '../openapi/record-schemas.ts'
import { named, object } from '../openapi/schemas.ts'
import { incomplete } from '../request/body.ts'
import { receiveUpload } from '../request/upload.ts'
import { planCall, selectionControls } from './list.ts'
import { keyParameter } from './upsert.ts'

const count = { type: 'integer', minimum: 0 }
const text = { type: 'string' }
const FAILED_ROW = named(
  'FailedRow',
  object({ row: count, code: { ...text, enum: Object.keys(problemTypes) }, detail: text }),
)
const REPORT = named(
  'ImportReport',
  object(
    {
      created: count,
      updated: { ...count, description: 'Rows that changed a record. Present with `on`.' },
      skipped: {
        ...count,
        description: 'Rows whose unique key, or `id`, is that of a record you have.',
      },
      failed: { type: 'array', items: FAILED_ROW },
      moreFailed: { ...count, description: 'How many more failed than are listed, if any.' },
      ignoredColumns: { type: 'array', items: text },
      guessedEncoding: {
        ...text,
        description:
          'The code page that was assumed, for a file that is not Unicode and names none. If it is wrong, name the right one in `encoding`.',
      },
    },
    ['created', 'skipped', 'failed', 'ignoredColumns'],
  ),
)

/** The parsers are loaded by the first import, so that a service which has none does not hold them. */
async function readFile(
  model: Model,
  open: () => AsyncIterable<Uint8Array>,
  hints: Hints,
): Promise<ImportFile> {
  return (await import('../../formats/read.ts')).readFile(model, open, hints)
}

export function importEndpoint(model: Model): Endpoint {
  const { name, formats } = model
  const flag = (description: string): ReturnType<typeof Type.Boolean> =>
    Type.Boolean({ default: false, description })
  const controls = {
    atomic: flag('Refuses all for one bad row.'),
    dryRun: flag('Reports what would happen, and stores nothing.'),
    format: Type.Optional(
      Type.String({ enum: formats, description: 'The default is to recognise it.' }),
    ),
    encoding: Type.Optional(
      Type.String({ description: 'For a file that is neither Unicode nor Windows-1252.' }),
    ),
    dateOrder: Type.Optional(
      Type.String({ enum: dateOrders, description: 'Settles dates such as 03/04/2026.' }),
    ),
    on: Type.Optional({
      ...keyParameter(model, `Makes each row an upsert, and needs \`${name}:update\` too. Its key`),
      ...(!usableKeys(model).length && { 'x-unlisted': true }),
    }),
  }
  return {
    method: 'POST',
    path: `/v1/${name}/import`,
    tag: name,
    operationId: `import${capitalize(name)}`,
    summary: `Create ${name} from a file`,
    description:
      'The body is the file. Its good rows commit together, and the others are reported by row.',
    access: 'write',
    scopes: [`${name}:create`],
    query: describeFields(controls, name),
    upload: formats.map((format) => fileFormats[format].mediaType),
    success: { status: 200, description: 'What became of the rows.', schema: REPORT },
    handle: async ({ engine, caller, session, query, headers, body, occupy }) => {
      if (query.on !== undefined) {
        requireScopes(caller, [`${name}:update`])
        keyNamed(model, query.on) // Before the file is waited for.
      }
      const signal = occupy('uploads')
      await using upload = await receiveUpload(body, headers)
      await caller.recheck?.()
      occupy('imports')
      // The request is whole by now. A revocation still stops it, but it may outlast a short token.
      const unlessRevoked = async (): Promise<unknown> =>
        Date.now() >= Date.parse(caller.expires ?? '') || caller.recheck?.()
      async function* untilAbandoned(): AsyncGenerator<Uint8Array> {
        for await (const bytes of upload.read()) {
          if (signal.aborted) throw incomplete()
          await unlessRevoked()
          yield bytes
        }
      }
      const open = (): Promise<ImportFile> =>
        readFile(model, untilAbandoned, { ...query, contentType: headers['content-type'] })
      const table = engine.table(model)
      return {
        body: await session.write(
          async (writer) =>
            JSON.stringify(
              await importRecords(writer, table, open, { ...query, beforeCommit: unlessRevoked }),
            ),
          { content: upload.digest },
        ),
      }
    },
  }
}

export function exportEndpoint(model: Model): Endpoint {
  const { name, formats } = model
  return {
    method: 'GET',
    path: `/v1/${name}/export`,
    tag: name,
    operationId: `export${capitalize(name)}`,
    summary: `Download ${name} as a file`,
    description:
      'Streamed from one snapshot. It takes the filters of a list. An export is not a backup.',
    access: 'read',
    scopes: [`${name}:read`],
    query: describeFields(
      { format: Type.String({ enum: formats, default: 'json' }), ...selectionControls(model) },
      name,
    ),
    filtersOn: model,
    success: {
      status: 200,
      description: 'The file.',
      headers: ['Content-Disposition'],
      schema: named(
        `${model.singular}Export`,
        object({
          resource: { ...text, const: name },
          items: { type: 'array', items: recordSchema(model) },
        }),
      ),
      alternatives: formats
        .filter((format) => format !== 'json')
        .map((format) => fileFormats[format].mediaType),
    },
    problems: model.machine ? ['invalid_record'] : [],
    handle: (call) => {
      const { engine, caller, standing, routing, holding, query, occupy } = call
      const format = requireFormat(model, String(query.format))
      const plan = planCall(model, call)
      occupy('exports')
      const { mediaType, extension } = fileFormats[format]
      const headers = {
        'content-type': `${mediaType}; charset=utf-8`,
        'content-disposition': `attachment; filename="${name}.${extension}"`,
      }
      async function* whileAuthorised(): AsyncGenerator<string> {
        for await (const chunk of exportRecords(
          engine.begin('read', standing, routing, holding),
          engine.table(model),
          plan,
          format,
        )) {
          await caller.recheck?.()
          yield chunk
        }
      }
      return { headers, body: whileAuthorised() }
    },
  }
}
