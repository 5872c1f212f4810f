// What each workload sends, and what a right answer is. A request is made from the server's routes
// and a pick: a seeded row, its owner, and a serial number that no other request has.
import assert from 'node:assert/strict'
import { idOf, newBookmark, seededUrl, titleOf } from '../data/rows.js'

const BATCH = 10
const KEYS = ['id', 'owner', 'created', 'modified', 'version', ...Object.keys(newBookmark(0))]

function expectBookmark(record, expected) {
  assert.deepEqual(Object.keys(record).toSorted(), KEYS.toSorted())
  assert.partialDeepStrictEqual(record, expected)
}

const get = (routes, { row, owner }) => ({
  method: 'GET',
  path: `${routes.collection}/${idOf(row)}`,
  verify: (record) => expectBookmark(record, { id: idOf(row), owner, url: seededUrl(row) }),
})

const list = (routes, { owner }) => ({
  method: 'GET',
  path: routes.list,
  verify(body) {
    const items = routes.items(body)
    assert.equal(items.length, 50)
    expectBookmark(items[0], { owner })
    assert(
      items.every(
        (item, at) => item.owner === owner && item.created <= items[at && at - 1].created,
      ),
      "A page must hold the caller's records, newest first.",
    )
  },
})

const create = (routes, { owner, serial }) => ({
  method: 'POST',
  path: routes.collection,
  body: newBookmark(serial),
  verify: (record) => expectBookmark(record, { ...newBookmark(serial), owner }),
})

const patch = (routes, { row, owner, serial }) => ({
  ...routes.patch(idOf(row)),
  body: { title: titleOf(serial) },
  verify: (body) =>
    expectBookmark(routes.patched?.(body) ?? body, {
      id: idOf(row),
      owner,
      title: titleOf(serial),
    }),
})

function transition(_routes, { row, lap }) {
  // Each lap visits every task once, so its state is known without asking.
  const [action, state] = lap % 2 ? ['reopen', 'new'] : ['start', 'inProgress']
  return {
    method: 'POST',
    path: `/v1/tasks/${idOf(row)}/${action}`,
    body: {},
    verify: (task) => assert.partialDeepStrictEqual(task, { id: idOf(row), state }),
  }
}

function batch(_routes, { serial }) {
  const operations = Array.from({ length: BATCH }, (_, at) => ({
    op: 'create',
    resource: 'bookmarks',
    body: newBookmark(`${serial}-${at}`),
  }))
  return {
    method: 'POST',
    path: '/v1/batch',
    body: { operations },
    verify({ results }) {
      assert.equal(results.length, BATCH)
      // Only that each result holds its record, whatever it is wrapped in.
      results.forEach((result, at) =>
        assert(JSON.stringify(result).includes(operations[at].body.url)),
      )
    },
  }
}

const READS = [get, get, list, get, get, list, get, get, list]

/** `cycle` is the requests in turn, and `writes` the table that must be reset afterwards. */
export const WORKLOADS = {
  get: { label: 'get', cycle: [get] },
  list: { label: 'list of 50', cycle: [list] },
  create: { label: 'create', cycle: [create], writes: 'bookmarks' },
  patch: { label: 'patch', cycle: [patch], writes: 'bookmarks' },
  mix: {
    label: '9:1 mix',
    cycle: [...READS, create, ...READS, patch],
    writes: 'bookmarks',
    mixed: true,
  },
  transition: { label: 'transition', cycle: [transition], writes: 'tasks', oursAlone: true },
  batch: { label: `batch of ${BATCH}`, cycle: [batch], writes: 'bookmarks', oursAlone: true },
}
