// The small steps that the library's type-level code shares.

/**
 * A key that exists only for the compiler, so that no value has a type with it. Such a type is asked
 * for where a program is wrong, and the error then shows its name.
 */
export declare const nothing: unique symbol

/** Such a type, for an error that needs a sentence to say what to do. */
export interface Mistake<Remedy extends string> {
  readonly [nothing]: Remedy
}

/** `Then` if `Wanted` is among `Given`, and otherwise nothing, in an intersection. */
export type If<Wanted, Given, Then> = Wanted extends Given ? Then : unknown

/**
 * Nothing if `Given` fits `Wanted`, and otherwise `Else`. In objects, since the compiler then decides
 * at once, and does not hold up generic code that only passes its arguments on.
 */
export type Unless<Given, Wanted, Else> = { it: Given } extends { it: Wanted } ? unknown : Else

/** `Name` if it is one name. For a union it is `never`, as no key is common to the objects. */
export type Certain<Name> = keyof { [K in Name & string]: Record<K, unknown> }[Name & string]

/**
 * `Members` that every real value has, and that a stand-in written by hand may leave out. A mapped type
 * adds no `undefined` to an optional member whose type mentions `void`, and this mention comes to `never`.
 */
export type Dispensable<Members> = {
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- as above
  [K in keyof Partial<Members>]: Members[K] | (void & { is: true } & { is: false })
}
