const MOST_BYTES = 100 * 1024 * 1024

/** Bookmark `n` of `total`. Some words and tags are in a share of the rows, others in a fixed number. */
function bookmark(n, total) {
  const rare = n % (total / 20) === 0
  return {
    url: `https://site${n % 5000}.example.org/articles/${n}`,
    title: `Article ${n} on topic${n % 100} in part${n % 5}${rare ? ' with zebras' : ''}`,
    notes: 'Worth a second reading for the figures near the end',
    tags: [`fifth${n % 5}`, `hundredth${n % 100}`, ...(rare ? ['rare'] : [])],
  }
}

const FORMATS = {
  ndjson: { header: '', line: (each) => `${JSON.stringify(each)}\n` },
  csv: {
    header: 'url,title,notes,tags\n',
    line: ({ url, title, notes, tags }) => `${url},${title},${notes},"${tags}"\n`,
  },
}

/** `total` bookmarks, in as few files as the limit on an import allows. */
export function filesOf(format, total) {
  const { header, line } = FORMATS[format]
  const files = []
  for (let n = 0; n < total;) {
    const lines = [header]
    for (let size = 1024; n < total && size < MOST_BYTES; size += lines.at(-1).length)
      lines.push(line(bookmark(n++, total)))
    files.push(Buffer.from(lines.join('')))
  }
  return files
}

export async function importAll(send, files, total) {
  let created = 0
  for (const body of files)
    created += (await (await send('/import', { method: 'POST', body })).json()).created
  if (created !== total) throw new Error(`Imported ${created} of ${total}.`)
}
