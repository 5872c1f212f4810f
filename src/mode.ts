// The key is not exported, so no third mode can be declared.
declare const sealed: unique symbol

export interface ReadOnly {
  readonly [sealed]: 'ReadOnly'
}

export interface ReadWrite {
  readonly [sealed]: 'ReadWrite'
}

export type Mode = ReadOnly | ReadWrite

/** Picks by mode. Code that takes either mode gets only what both have. */
export type ByMode<M extends Mode, Reading, Writing, Either> = [M] extends [ReadWrite]
  ? Writing
  : [M] extends [ReadOnly]
    ? Reading
    : Either
