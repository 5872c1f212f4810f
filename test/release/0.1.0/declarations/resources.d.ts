export declare const customers: import("typestate-records/types/src/resource/definition").Resource<"customers", {
    email: import("@sinclair/typebox").TString;
    title: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    tags: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    doorCode: import("typestate-records/types/src/schema/type").AsWriteOnly<import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>>;
    spent: import("typestate-records/types/src/schema/type").AsServerSet<import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted>;
    blocked: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>;
export declare enum Colour {
    Red = "red",
    Green = "green"
}
/** A field of every kind. */
export declare const samples: import("typestate-records/types/src/resource/definition").Resource<"samples", {
    text: import("@sinclair/typebox").TString;
    code: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    link: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    uri: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    host: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    ipv4: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    ipv6: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    lasts: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    day: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    moment: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    uuid: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    price: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    whole: import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted;
    ratio: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TNumber>;
    flag: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
    level: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TLiteral<"low">, import("@sinclair/typebox").TLiteral<"mid">, import("@sinclair/typebox").TLiteral<"high">]> & import("typestate-records/types/src/schema/type").Defaulted;
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof Colour>>;
    note: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TString, import("@sinclair/typebox").TNull]> & import("typestate-records/types/src/schema/type").Defaulted;
    greeting: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    levels: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TLiteral<"low">, import("@sinclair/typebox").TLiteral<"mid">, import("@sinclair/typebox").TLiteral<"high">]>> & import("typestate-records/types/src/schema/type").Defaulted;
    numbers: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TNumber>>;
    days: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    moments: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    prices: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    size: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TObject<{
        width: import("@sinclair/typebox").TNumber;
        unit: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TString, import("@sinclair/typebox").TNull]>;
    }>>;
    counts: import("@sinclair/typebox").TRecord<import("@sinclair/typebox").TString, import("@sinclair/typebox").TInteger> & import("typestate-records/types/src/schema/type").Defaulted;
    lines: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TObject<{
        sku: import("@sinclair/typebox").TString;
    }>>>;
    either: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TInteger, import("@sinclair/typebox").TObject<{
        why: import("@sinclair/typebox").TString;
    }>]>>;
    meta: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TObject<{}>>;
    anything: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TUnknown>;
    parentId: import("@sinclair/typebox").TOptional<import("typestate-records/types/src/schema/type").Ref<"samples">>;
    keeper: import("@sinclair/typebox").TOptional<import("typestate-records/types/src/schema/type").Ref<"users">>;
    limit: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TInteger>;
    where: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    offset: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TInteger>;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>;
export interface Mailer {
    send(address: string, text: string): Promise<void>;
}
export declare const orders: import("typestate-records/types/src/resource/definition").Resource<"orders", {
    customerId: import("typestate-records/types/src/schema/type").AsCreateOnly<import("typestate-records/types/src/schema/type").Ref<"customers">>;
    cents: import("@sinclair/typebox").TInteger;
    currency: import("@sinclair/typebox").TString;
}, {
    open: {};
    paid: {
        packer: import("typestate-records/types/src/schema/type").Ref<"users">;
        remarks: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    };
    shipped: {
        tracking: import("@sinclair/typebox").TString;
        at: import("@sinclair/typebox").TString;
    };
    cancelled: {};
}, "open", import("typestate-records/types/src/resource/definition").None & {
    readonly pay: import("typestate-records/types/src/resource/record").Action<"open", "paid", {
        packer: import("typestate-records/types/src/id").IdOf<"users">;
    }, "blocked">;
} & {
    readonly remark: import("typestate-records/types/src/resource/record").Action<"paid", "paid", {
        text: string;
    }, never>;
} & {
    readonly ship: import("typestate-records/types/src/resource/record").Action<"paid", "shipped" | "cancelled", {
        tracking?: string | null | undefined;
    }, never>;
} & {
    readonly cancel: import("typestate-records/types/src/resource/record").Action<"open" | "paid", "cancelled", {}, never>;
}, {
    mailer: Mailer;
}>;
export declare const reorder: import("typestate-records").Route<unknown>;
export declare const tagged: import("typestate-records").Route<unknown>;
export declare const resources: readonly [import("typestate-records/types/src/resource/definition").Resource<"customers", {
    email: import("@sinclair/typebox").TString;
    title: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    tags: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    doorCode: import("typestate-records/types/src/schema/type").AsWriteOnly<import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>>;
    spent: import("typestate-records/types/src/schema/type").AsServerSet<import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted>;
    blocked: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>, import("typestate-records/types/src/resource/definition").Resource<"samples", {
    text: import("@sinclair/typebox").TString;
    code: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    link: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    uri: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    host: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    ipv4: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    ipv6: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    lasts: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    day: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    moment: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    uuid: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    price: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    whole: import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted;
    ratio: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TNumber>;
    flag: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
    level: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TLiteral<"low">, import("@sinclair/typebox").TLiteral<"mid">, import("@sinclair/typebox").TLiteral<"high">]> & import("typestate-records/types/src/schema/type").Defaulted;
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof Colour>>;
    note: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TString, import("@sinclair/typebox").TNull]> & import("typestate-records/types/src/schema/type").Defaulted;
    greeting: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    levels: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TLiteral<"low">, import("@sinclair/typebox").TLiteral<"mid">, import("@sinclair/typebox").TLiteral<"high">]>> & import("typestate-records/types/src/schema/type").Defaulted;
    numbers: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TNumber>>;
    days: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    moments: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    prices: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString>>;
    size: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TObject<{
        width: import("@sinclair/typebox").TNumber;
        unit: import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TString, import("@sinclair/typebox").TNull]>;
    }>>;
    counts: import("@sinclair/typebox").TRecord<import("@sinclair/typebox").TString, import("@sinclair/typebox").TInteger> & import("typestate-records/types/src/schema/type").Defaulted;
    lines: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TArray<import("@sinclair/typebox").TObject<{
        sku: import("@sinclair/typebox").TString;
    }>>>;
    either: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TUnion<[import("@sinclair/typebox").TInteger, import("@sinclair/typebox").TObject<{
        why: import("@sinclair/typebox").TString;
    }>]>>;
    meta: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TObject<{}>>;
    anything: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TUnknown>;
    parentId: import("@sinclair/typebox").TOptional<import("typestate-records/types/src/schema/type").Ref<"samples">>;
    keeper: import("@sinclair/typebox").TOptional<import("typestate-records/types/src/schema/type").Ref<"users">>;
    limit: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TInteger>;
    where: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
    offset: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TInteger>;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>, import("typestate-records/types/src/resource/definition").Resource<"orders", {
    customerId: import("typestate-records/types/src/schema/type").AsCreateOnly<import("typestate-records/types/src/schema/type").Ref<"customers">>;
    cents: import("@sinclair/typebox").TInteger;
    currency: import("@sinclair/typebox").TString;
}, {
    open: {};
    paid: {
        packer: import("typestate-records/types/src/schema/type").Ref<"users">;
        remarks: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    };
    shipped: {
        tracking: import("@sinclair/typebox").TString;
        at: import("@sinclair/typebox").TString;
    };
    cancelled: {};
}, "open", import("typestate-records/types/src/resource/definition").None & {
    readonly pay: import("typestate-records/types/src/resource/record").Action<"open", "paid", {
        packer: import("typestate-records/types/src/id").IdOf<"users">;
    }, "blocked">;
} & {
    readonly remark: import("typestate-records/types/src/resource/record").Action<"paid", "paid", {
        text: string;
    }, never>;
} & {
    readonly ship: import("typestate-records/types/src/resource/record").Action<"paid", "shipped" | "cancelled", {
        tracking?: string | null | undefined;
    }, never>;
} & {
    readonly cancel: import("typestate-records/types/src/resource/record").Action<"open" | "paid", "cancelled", {}, never>;
}, {
    mailer: Mailer;
}>];
export declare const routes: readonly [import("typestate-records").Route<unknown>, import("typestate-records").Route<unknown>];
export declare const sent: string[];
export declare const context: {
    mailer: {
        send: (to: string, text: string) => Promise<undefined>;
    };
};
