/** Runs SQL in the transaction that `maintain` has opened. */
export type Maintenance = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>
