// The key is not exported, so these are the only places that a serializer can be in.
declare const place: unique symbol

/** Nothing has been written. */
export interface Root {
  readonly [place]: 'at the root'
}
/** Inside an object. Closing it leads to `S`. */
export interface Struct<S> {
  readonly [place]: 'in a struct'
  readonly outer: S
}
/** After a key of a `Struct<S>`, and before its value. */
export interface Property<S> {
  readonly [place]: 'after a key'
  readonly outer: S
}
/** Inside an array. Closing it leads to `S`. */
export interface List<S> {
  readonly [place]: 'in a list'
  readonly outer: S
}

export type Place = Root | Struct<unknown> | Property<unknown> | List<unknown>

/** Where a value may be written. */
type Slot = Property<unknown> | List<unknown>

/** Where writing a value leads: a property takes one, and a list any number. */
type Filled<S> = S extends Property<infer Outer> ? Struct<Outer> : S

/** What the type says, kept again for run time. */
interface Frame {
  readonly place: Place[typeof place]
  readonly outer?: Frame
  readonly keys?: readonly string[]
  readonly hasMembers?: boolean
}

/** The serializer that threw this is unchanged, so writing can go on from it with another key. */
export class DuplicateKey extends Error {
  override readonly name = 'DuplicateKey'
}

/**
 * Writes one JSON document, a part at a time. Its type follows the nesting, so a document that is
 * not well formed does not compile. It is immutable, since TypeScript cannot consume a value.
 */
export class Serializer<S extends Place> {
  declare readonly place: S
  readonly #frame: Frame
  readonly #text: string

  private constructor(frame: Frame, text: string) {
    this.#frame = frame
    this.#text = text
  }

  static start(): Serializer<Root> {
    return new Serializer({ place: 'at the root' }, '')
  }

  struct<At extends Root | Slot>(this: Serializer<At>): Serializer<Struct<Filled<At>>> {
    return this.#open('in a struct', '{')
  }

  list<At extends Root | Slot>(this: Serializer<At>): Serializer<List<Filled<At>>> {
    return this.#open('in a list', '[')
  }

  /** Throws `DuplicateKey` if the object already has `key`. */
  property<Outer>(this: Serializer<Struct<Outer>>, key: string): Serializer<Property<Outer>> {
    const { outer, keys = [] } = this.#expect('in a struct')
    const quoted = JSON.stringify(key)
    if (keys.includes(key)) throw new DuplicateKey(`The object already has the key ${quoted}.`)
    const frame: Frame = { place: 'after a key', outer, keys: [...keys, key] }
    return new Serializer(frame, `${this.#beforeMember}${quoted}:`)
  }

  /** Writes a value that is already JSON, as records are when they leave the database. */
  value<At extends Slot>(this: Serializer<At>, json: string): Serializer<Filled<At>> {
    this.#expect('after a key', 'in a list')
    return new Serializer(this.#filled, this.#beforeMember + json)
  }

  /** Closes an object or array that is inside another. */
  end<Outer extends Struct<unknown> | List<unknown>>(
    this: Serializer<Struct<Outer> | List<Outer>>,
  ): Serializer<Outer> {
    const [outer, text] = this.#close()
    if (outer.place === 'at the root') throw new TypeError('The outermost value ends with finish.')
    return new Serializer(outer, text)
  }

  /** Closes the outermost value, and returns the text that has not been flushed. */
  finish(this: Serializer<Struct<Root> | List<Root>>): string {
    const [outer, text] = this.#close()
    if (outer.place !== 'at the root') throw new TypeError('An inner value is still open.')
    return text
  }

  /** Hands over the text so far, with a serializer that goes on from the same place. */
  flush(): [text: string, rest: Serializer<S>] {
    return [this.#text, new Serializer(this.#frame, '')]
  }

  #open<Next extends Place>(inside: Frame['place'], bracket: string): Serializer<Next> {
    this.#expect('at the root', 'after a key', 'in a list')
    return new Serializer({ place: inside, outer: this.#filled }, this.#beforeMember + bracket)
  }

  #close(): [outer: Frame, text: string] {
    const { place, outer = this.#frame } = this.#expect('in a struct', 'in a list')
    return [outer, this.#text + (place === 'in a struct' ? '}' : ']')]
  }

  get #beforeMember(): string {
    return this.#frame.hasMembers ? `${this.#text},` : this.#text
  }

  get #filled(): Frame {
    const { place } = this.#frame
    return {
      ...this.#frame,
      place: place === 'after a key' ? 'in a struct' : place,
      hasMembers: true,
    }
  }

  #expect(...allowed: Frame['place'][]): Frame {
    if (allowed.includes(this.#frame.place)) return this.#frame
    throw new TypeError(`This can be written ${allowed.join(' or ')}, not ${this.#frame.place}.`)
  }
}
