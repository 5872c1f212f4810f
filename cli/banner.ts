import type { Catalog } from '../src/catalog.ts'

export interface Started {
  readonly catalog: Catalog
  readonly address: string
  /** Only on the start that made it. */
  readonly token: string | undefined
  /** A seed's own words, in place of the first request. */
  readonly advice?: string | undefined
  /** Only for the embedded server. */
  readonly directory: string | undefined
}

/** What a person needs to make their first request. */
export function banner({ catalog, address, token, advice, directory }: Started): string {
  const [resource = 'me'] = catalog.models.keys()
  const lines = [
    `typestate-records is ready at ${address}`,
    '',
    `  Docs   ${address}/docs`,
    ...(directory ? [`  Data   ${directory}`] : []),
    token
      ? `  Token  ${token}\n         It is the admin's, and is shown only this once.`
      : '  Token  $TOKEN is ADMIN_TOKEN, or the one shown at the first start.\n         If it is lost, the command `token reset-admin` replaces it.',
    '',
    advice ?? `  curl -H "Authorization: Bearer ${token ?? '$TOKEN'}" ${address}/v1/${resource}`,
  ]
  return `\n${lines.join('\n')}\n\n`
}
