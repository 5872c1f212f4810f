import type { ListPlan } from '../../src/list/plan.ts'
import type { Transaction } from '../connection/transaction.ts'
import { streamRecords } from './list.ts'
import type { Stored } from './stored.ts'
import type { Table } from './table.ts'

/** A file of the matching records, from the one snapshot of `transaction`, which ends with it. */
export async function* exportRecords(
  transaction: Transaction,
  table: Table,
  plan: ListPlan,
  format: string,
  onPage?: (page: readonly Stored[]) => void,
): AsyncGenerator<string> {
  async function* pages(): AsyncGenerator<Stored[]> {
    for await (const page of streamRecords(transaction.session, table, plan)) {
      onPage?.(page)
      yield page
    }
  }
  try {
    const { writeFile } = await import('../../formats/write.ts')
    yield* writeFile(table.model, format, pages())
  } finally {
    await transaction.rollback()
  }
}
