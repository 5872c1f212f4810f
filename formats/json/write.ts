import type { Model } from '../../src/resource/model.ts'
import type { Writer } from '../writer.ts'
import { Serializer } from './serializer.ts'

export function jsonWriter({ name }: Model): Writer {
  const [opening, emptyList] = Serializer.start()
    .struct()
    .property('resource')
    .value(JSON.stringify(name))
    .property('items')
    .list()
    .flush()
  let list = emptyList
  return {
    opening,
    page: (items) => {
      const [text, rest] = items.reduce((open, { json }) => open.value(json), list).flush()
      list = rest
      return text
    },
    closing: () => `${list.end().finish()}\n`,
  }
}

export function linesWriter(): Writer {
  return {
    opening: '',
    page: (items) => items.map(({ json }) => `${json}\n`).join(''),
    closing: () => '',
  }
}
