/** Runs SQL in the transaction that `maintain` has opened. */
export type Maintenance = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>

/** Hands that transaction's connection to something that speaks the protocol itself, as COPY does. */
export type Submit = (stream: { submit(connection: never): void }) => void
