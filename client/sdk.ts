// What a generated SDK is written in: a resource's types, without the resource.
import type { TOptional, TSchema } from '@sinclair/typebox'
import type { AnyResource } from '../src/resource/record.ts'
import type { CreateOnly, Defaulted, ServerSet, WriteOnly } from '../src/schema/type.ts'

type If<Wanted, Given, Mark> = Wanted extends Given ? Mark : unknown

interface Holding<Value> extends TSchema {
  readonly static: Value
}

export type SdkField<
  Value,
  Marks extends 'optional' | 'default' | 'createOnly' | 'writeOnly' | 'serverSet' = never,
> = Holding<Value> &
  If<'optional', Marks, TOptional<Holding<Value>>> &
  If<'default', Marks, Defaulted> &
  If<'createOnly', Marks, CreateOnly> &
  If<'writeOnly', Marks, WriteOnly> &
  If<'serverSet', Marks, ServerSet>

export interface SdkResource<
  Name extends string,
  Types extends Omit<AnyResource['~types'], 'context'>,
> {
  readonly name: Name
  readonly '~types': Types & { readonly context: unknown }
}
