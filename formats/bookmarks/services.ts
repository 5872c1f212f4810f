// The CSV exports of other services: how each is known, and the columns that it names its own way.
import type { Model } from '../../src/resource/model.ts'
import type { Column } from '../csv/columns.ts'
import { readList, splitList } from '../csv/lists.ts'
import { looseName, memberFinder } from '../names.ts'
import { type Link, linkField } from './link.ts'

interface Service {
  /** Headings that, all together, only this service has. */
  readonly signs: readonly string[]
  readonly columns: readonly (readonly [string, keyof Link, Column['translate']?])[]
}

const isUnread = (cell: string): boolean => /^unread$/i.test(cell)

// Any other word is left for the field's check to refuse.
const readStatus = (cell: string): unknown =>
  /^(unread|read|archived?|)$/i.test(cell) ? isUnread(cell) : cell

const POCKET: Service = {
  signs: ['timeadded'],
  columns: [
    ['timeadded', 'savedAt'],
    ['tags', 'tags', (cell) => readList('tags', cell, '|')],
    ['status', 'unread', readStatus],
  ],
}

const INSTAPAPER: Service = {
  signs: ['selection', 'folder'],
  columns: [
    ['selection', 'notes'],
    ['timestamp', 'savedAt'],
    ['folder', 'unread', isUnread],
    ['folder', 'tags', (cell) => (/^(unread|archive|)$/i.test(cell) ? [] : [cell])],
  ],
}

const RAINDROP: Service = {
  signs: ['note', 'created'],
  columns: [
    ['note', 'notes'],
    ['created', 'savedAt'],
    ['folder', 'tags', (cell) => (/^unsorted$/i.test(cell) ? [] : splitList(cell, '/'))],
  ],
}

/** The columns of the service that wrote this header, if one did. */
export function serviceColumns(model: Model, header: readonly string[]): Column[] {
  const headings = header.map(looseName)
  const findMember = memberFinder(model)
  // A resource may itself have a field named `note`, and its own files must not be mistaken.
  const isSign = (heading: string): boolean =>
    headings.includes(heading) && !model.fields.has(findMember(heading) ?? '')
  const service = [POCKET, INSTAPAPER, RAINDROP].find(({ signs }) => signs.every(isSign))
  return (service?.columns ?? []).flatMap(([heading, member, translate]) => {
    const index = headings.indexOf(heading)
    const field = linkField(model, member)
    return field && index >= 0 ? [{ index, member, field, translate }] : []
  })
}
