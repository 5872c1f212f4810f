// What a generated SDK is written in: a resource's types, without the resource.
import type { TOptional, TSchema } from '@sinclair/typebox'
import type { AnyResource } from '../src/resource/record.ts'
import type { CreateOnly, Defaulted, NotText, ServerSet, WriteOnly } from '../src/schema/type.ts'
import type { If } from '../src/type-logic.ts'

interface Holding<Value> extends TSchema {
  readonly static: Value
}

export type SdkField<
  Value,
  Marks extends 'optional' | 'default' | 'createOnly' | 'writeOnly' | 'serverSet' | 'notText' =
    never,
> = Holding<Value> &
  If<'optional', Marks, TOptional<Holding<Value>>> &
  If<'default', Marks, Defaulted> &
  If<'createOnly', Marks, CreateOnly> &
  If<'writeOnly', Marks, WriteOnly> &
  If<'serverSet', Marks, ServerSet> &
  If<'notText', Marks, NotText>

export interface SdkResource<
  Name extends string,
  Types extends Omit<AnyResource['~types'], 'context'>,
> {
  readonly name: Name
  readonly '~types': Types & { readonly context: unknown }
}
