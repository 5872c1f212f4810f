// What a definition may say of access, and what the compiler keeps of it. It mirrors define.ts.
import type { IdOf, TeamId, UserId } from '../id.ts'
import type { OneOrMore } from '../json.ts'
import type { Fields, WriteOnly } from '../schema/type.ts'
import type { Marked } from '../schema/values.ts'
import type { Mistake, nothing } from '../type-logic.ts'
import type { DefinedRole } from './roles.ts'
import type { OwnerKind } from './rule.ts'

export type OwnedBy = OwnerKind | readonly ['user', 'team'] | readonly ['team', 'user']

/** The fields that a rule may name, among those that hold a `Value`. */
type Holding<F extends Fields, Value> = Exclude<
  Marked<F, { static: Value | null }>,
  Marked<F, WriteOnly>
>

export interface UserIn<F extends Fields> {
  readonly field:
    | Holding<F, UserId | UserId[]>
    | Mistake<'Name a field that holds users: a creator(), a ref(users) or a list of them. A constant needs `as const`'>
}

export interface Through<F extends Fields> {
  readonly through:
    | Exclude<Holding<F, IdOf<string>>, Holding<F, UserId>>
    | Mistake<'Name a field that is a ref to another resource. A constant needs `as const`'>
}

/** One or more of the `Words`, roles, users in a field and those admitted to a parent. */
type AnyOf<Words, F extends Fields> = OneOrMore<Words | DefinedRole | UserIn<F> | Through<F>>

export interface AnyoneIsOnlyForReading {
  readonly [nothing]: never
}

/** Whom each kind of rule may name. */
export interface Allowed<F extends Fields> {
  readonly read: AnyOf<'anyone' | 'members' | 'owner' | 'assignee' | 'service', F>
  readonly create: AnyOf<'members' | 'owner' | 'service' | AnyoneIsOnlyForReading, F>
  readonly update: AnyOf<'members' | 'assignee' | 'service' | AnyoneIsOnlyForReading, F>
  readonly act: AnyOf<'members' | 'owner' | 'assignee' | 'service' | AnyoneIsOnlyForReading, F>
}

export interface AccessRules<F extends Fields, Read> {
  readonly read?: Read
  readonly create?: NoInfer<Allowed<F>['create']>
  readonly update?: NoInfer<Allowed<F>['update']>
  readonly delete?: NoInfer<Allowed<F>['act']>
}

/** Readers for each of the states that `Visible` names. */
export type ReadersByState<Visible, F extends Fields, State> = {
  readonly [K in keyof Visible]: K extends State
    ? Allowed<F>['read']
    : Mistake<`${K & string} is not one of the states`>
}

/** `Rules`, unless the records are a user's own. */
export type UnlessPersonal<Owners, Rules> = Owners extends 'user'
  ? Mistake<"A user's own records take no rules. Add ownedBy: 'team' or ownedBy: 'service'">
  : Rules

/** Who can be given an action, by the kind of owner. */
export interface Takers<F extends Fields> {
  readonly user: OneOrMore<'owner' | 'assignee' | 'service'>
  readonly team: Allowed<F>['act']
  readonly service: this['team']
}

/** Who can be kept from an action, by the kind of owner. */
export interface Excepted<F extends Fields> {
  readonly user: OneOrMore<'owner' | 'assignee' | UserIn<F>>
  readonly team: AnyOf<'owner' | 'assignee', F>
  readonly service: this['team']
}

/** What the compiler knows of a resource's access. With no arguments, that of any resource. */
export interface Access<
  Kind extends OwnerKind = OwnerKind,
  Open = unknown,
  Deletable = unknown,
  ServiceOnly extends string = string,
> {
  readonly ownedBy: Kind
  readonly owner: OwnerIds[Kind]
  /** Each way in which a visitor may come to read a record, as an `Opening`. */
  readonly open: Open
  /** What a record must be, to be deleted. */
  readonly deletable: Deletable
  /** The actions that no caller takes. */
  readonly serviceOnly: ServiceOnly
}

/** The access of a definition that says nothing of it. An interface, to keep messages short. */
export interface Personal extends Access<'user', never> {
  readonly serviceOnly: never
}

/** Records in `State` are open: to `'anyone'`, or `{ through }` a parent, if that is open. */
export interface Opening<State, Who> {
  readonly state: State
  readonly who: Who
}

export interface DeletableIn<State> {
  readonly state?: State
}

type Each<Given> = Given extends readonly (infer Item)[] ? Item : Given

type Openings<State, Who> = Who extends 'anyone' | { through: string } ? Opening<State, Who> : never

type OpeningsByState<Visible, State = keyof Visible> = State extends keyof Visible
  ? Openings<State, Each<Visible[State]>>
  : never

export type KindsOf<Owners> = Each<Owners> & OwnerKind

/** What a definition's `ownedBy`, `access.read`, `visible` and `deletable` come to. */
export type AccessFrom<Owners, Read, Visible, Deletable> = [Owners, Deletable] extends [
  'user',
  undefined,
]
  ? Personal
  : Access<
      KindsOf<Owners>,
      Openings<string, Each<Read>> | OpeningsByState<Visible>,
      Deletable extends readonly (infer State)[] ? DeletableIn<State> : unknown,
      never
    >

/** `Before`, once it has the action `Name`, which is taken `By` those. */
export type WithAction<Before extends Access, Name extends string, By> = 'owner' extends By
  ? Before
  : [By] extends [OneOrMore<'service'>]
    ? Access<Before['ownedBy'], Before['open'], Before['deletable'], Before['serviceOnly'] | Name>
    : Before

/** The type of a record's `owner`. The service's id is a user's, as it is also an event's actor. */
export interface OwnerIds {
  readonly user: UserId
  readonly team: TeamId
  readonly service: UserId
}
