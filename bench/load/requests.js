import { USERS } from '../data/rows.js'

// A prime above any number of rows, so that stepping by it visits each row once before any twice.
const STRIDE = 15_485_863

// Ten digits, like the number in a seeded title.
let serial = 2_000_000_000

/** An endless supply of a workload's requests. Every server gets the same rows for a `seed`. */
export function requestsFor({ cycle }, { routes, tokenOf }, { users, rows }, seed) {
  const headers = users.map((user) => {
    const plain = { authorization: `Bearer ${tokenOf(user)}` }
    return { plain, json: { ...plain, 'content-type': 'application/json' } }
  })
  let row = Math.floor(((seed * 0.618) % 1) * rows)
  let count = 0
  return () => {
    row = (row + STRIDE) % rows
    const user = row % USERS
    const lap = Math.floor(count / rows)
    const pick = { row, lap, owner: users[user].id, serial: serial++ }
    // The cycle slips a place after each round of the users, or the same few would do all the writing.
    const step = cycle[(count + Math.floor(count / USERS)) % cycle.length]
    count++
    const { method, path, body, verify } = step(routes, pick)
    const http = body
      ? { method, path, headers: headers[user].json, body: JSON.stringify(body) }
      : { method, path, headers: headers[user].plain }
    return { http, verify, step, pick }
  }
}
