/** 4 MiB. Among a million URLs, it mistakes about one new one in ten thousand. */
const BITS = 2 ** 25
const PROBES = 4

/** A Bloom filter: it remembers any number of texts in fixed memory, at the price of some doubt. */
export class Sightings {
  readonly #bits = new Uint8Array(BITS / 8)

  /** Notes `text`. Always true if it was noted before, and seldom otherwise. */
  maybeRepeats(text: string): boolean {
    // Two multiplicative hashes, whose high bits make every probe.
    let [place, stride] = [0x811c9dc5, 0]
    for (let at = 0; at < text.length; at++) {
      place = Math.imul(place ^ text.charCodeAt(at), 0x01000193)
      stride = Math.imul(stride + place + (place >>> 15), 0x9e3779b1)
    }
    let wasSet = true
    for (let probe = 1; probe <= PROBES; probe++) {
      const bit = (place + Math.imul(stride, probe)) >>> (Math.clz32(BITS) + 1)
      const [byte, mask] = [this.#bits[bit >>> 3] ?? 0, 1 << (bit & 7)]
      wasSet &&= (byte & mask) !== 0
      this.#bits[bit >>> 3] = byte | mask
    }
    return wasSet
  }
}
