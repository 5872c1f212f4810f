// Almost any bytes are valid Windows-1252, so text in a neighbouring code page reads without a
// fault, and wrongly. But it reads as words that no language has: `cafŽ`, `Dvoøák`.
import iconv from 'iconv-lite'
import { unreadable } from '../entry.ts'

export const WESTERN = 'windows-1252'

const NEIGHBOURS = {
  'windows-1250': 'Central European',
  macintosh: 'Mac Roman',
  'windows-1254': 'Turkish',
  cp850: 'from DOS',
} as const

/** The letters beyond ASCII that may meet in one word, for each language or group of them. */
// prettier-ignore
const ALPHABETS = [
  'àâæçéèêëîïôœùûüÿ', 'áçéíïñóúüàèò', 'áàâãçéêíóôõúü', 'àèéìòù', 'äöüßéëï', 'åäöæøéü', 'äöõüšž',
  'áæðéíóöúýþ', 'áæðíóøúý', 'áäčďéěíĺľňóôŕřšťúůýž', 'ąćęłńóśźż', 'áéíóöőúüű', 'čćđšž', 'ăâîşţ',
  'âçğıîöşûü',
].map((letters) => new RegExp(`^[a-z${letters}]*$`))

const MISPLACED = new RegExp(
  [
    '[\\p{Cc}\\ufffd\\p{Sk}‡ˆˇ─-▓](?<!´)', // no text has these
    '\\p{Ll}\\p{Lu}(?<![A-Z])', // cafŽ
    '\\p{L}(?![A-Z])\\p{Lu}\\p{Ll}|(?![A-Z])\\p{Lu}\\p{Lu}\\p{Ll}', // MŸller, ÒHello
    '\\p{L}[^\\p{L}‘’“”´·–—…™®•°×«»\\xa0\\xad]+\\p{Ll}|\\p{L}[‚„]|†\\p{L}', // ma³y, caf‚
    '^[¡¿][^\\p{L}]|^[£³º¾¼]\\p{Ll}{2}|\\p{Ll}{2}(?<![cdkm]m|ft|in)[³¹]$', // ºi, by³
    '[^aeiouyAEIOUY\\P{L}]š[b-df-hj-np-tv-xz]|\\p{Ll}(—[ns]|–[oa]s?)$', // schšn, canci—n
    '[èÈ][aoiuáí]|^[èÈ][^cmnprstvxz]|[ìù](?!n[hg])\\p{L}|[aiouy]æ|eæ$|[aeiou]ø(?![ey])|ø[áí]', // èaj, mìsto, byæ, Dvoøák
    'ñ(?![aeiouáéíóú])|[œŒ][cmnprwæ]|^siê$|õ$|ã[cdlmnprtu]', // dzieñ, œwiat, siê, idõ, fãrã
  ].join('|'),
  'u',
)

const SAMPLE_WORDS = 500
const TELLING_SHARE = 0.08
const WORD = /[a-z\x80-\xff]{1,40}/gi

/** The first words of a file that reach beyond ASCII. */
export class WordSample {
  #words: Buffer[] | undefined = []

  /** Takes the next piece, or none at the end. Refuses once the words tell against the guess. */
  add(bytes: Buffer | undefined): void {
    if (!this.#words) return
    for (const word of bytes?.toString('latin1').match(WORD) ?? []) {
      if (/[\x80-\xff]/.test(word)) this.#words.push(Buffer.from(word, 'latin1'))
    }
    if (bytes && this.#words.length < SAMPLE_WORDS) return
    refuseNeighbours(this.#words.slice(0, SAMPLE_WORDS))
    this.#words = undefined
  }
}

/** Only a page that makes far better sense counts, since real Western text has its odd words too. */
function refuseNeighbours(words: readonly Buffer[]): void {
  const oddIn = (encoding: iconv.Encoding): Buffer[] =>
    words.filter((word) => isOdd(iconv.decode(word, encoding)))
  const odd = oddIn(WESTERN)
  if (!odd.length) return
  const [best] = Object.entries(NEIGHBOURS)
    .map(([encoding, name]) => ({ encoding, name, odd: oddIn(encoding) }))
    .sort((a, b) => a.odd.length - b.odd.length)
  const example = odd.find((word) => !best?.odd.includes(word))
  if (!best || !example || odd.length - best.odd.length < words.length * TELLING_SHARE) return
  const [wrong, right] = [WESTERN, best.encoding].map((page) => iconv.decode(example, page))
  throw unreadable(
    `The file is not UTF-8, and its text seems ${best.name}: what is "${wrong}" in Windows-1252 ` +
      `is "${right}" with \`encoding=${best.encoding}\`. Name its encoding, or save it as UTF-8.`,
  )
}

function isOdd(word: string): boolean {
  const parts = word
    .replaceAll('İ', 'i')
    .toLowerCase()
    .split(/[^\p{Ll}]|[ªºµ]/u)
  return MISPLACED.test(word) || !parts.every((part) => ALPHABETS.some((its) => its.test(part)))
}
