// What a generated SDK is written in: a resource's types, without the resource.
import type { TOptional, TSchema } from '@sinclair/typebox'
import type { WhoIs } from '../src/access/caller-types.ts'
import type { Visitor } from '../src/access/principals.ts'
import type { OwnerKind } from '../src/access/rule.ts'
import type { Access, DeletableIn, Opening, Personal } from '../src/access/rule-types.ts'
import type { AnyResource, Resources } from '../src/resource/record.ts'
import type { CreateOnly, Defaulted, NotText, ServerSet, WriteOnly } from '../src/schema/type.ts'
import type { If, Mistake } from '../src/type-logic.ts'
import type { CallerWith } from './caller.ts'
import type { Client, ConnectOptions } from './client.ts'

interface Holding<Value> extends TSchema {
  readonly static: Value
}

/** That of a string which is not text, or of a list's items. `notText` stands for any. */
type Format = NotText['format']

export type SdkField<
  Value,
  Marks extends
    'optional' | 'default' | 'createOnly' | 'writeOnly' | 'serverSet' | 'notText' | Format = never,
> = Holding<Value> &
  If<'optional', Marks, TOptional<Holding<Value>>> &
  If<'default', Marks, Defaulted> &
  If<'createOnly', Marks, CreateOnly> &
  If<'writeOnly', Marks, WriteOnly> &
  If<'serverSet', Marks, ServerSet> &
  If<'notText', Marks, NotText> &
  ([Marks & Format] extends [never] ? unknown : NotText<Marks & Format>)

export interface SdkResource<
  Name extends string,
  Types extends Omit<AnyResource['~types'], 'context' | 'access'>,
  Rules extends Access = Personal,
> {
  readonly name: Name
  readonly '~types': Types & { readonly context: unknown; readonly access: Rules }
}

/** A resource's access, with `through` worked out. `string` stands for every state. */
export type SdkAccess<
  Given extends { ownedBy: OwnerKind; open: string; deletable: string; serviceOnly: string },
> = Access<
  Given['ownedBy'],
  [Given['open']] extends [never] ? never : Opening<Given['open'], 'anyone'>,
  string extends Given['deletable'] ? unknown : DeletableIn<Given['deletable']>,
  Given['serviceOnly']
>

/** `Options`, with no key that is not an option: a misspelt `team` would mean other records. */
export type SdkOptions<Options> = Options & {
  readonly [
    K in Exclude<keyof Options, keyof ConnectOptions>
  ]: Mistake<`${K & string} is not an option`>
}

/** A route that is named `batch` takes the place of the client's own. */
type Beside<Routes, Base> = 'batch' extends keyof Routes ? Omit<Base, 'batch'> : Base

/** The client that `Options` give, with the custom `Routes`. A visitor has those that are `Open`. */
export type SdkClient<All extends Resources, Options, Routes, Open extends keyof Routes> = Beside<
  Routes,
  Client<All, CallerWith<All, Options>>
> &
  (Visitor extends WhoIs<CallerWith<All, Options>> ? Pick<Routes, Open> : Routes)
