import Fastify from 'fastify';
import { type Database, type ReadOnly, type ReadWrite, type Transaction, type UserId } from 'typestate-records';
import * as remote from 'typestate-records/client';
import { resources } from './resources.js';
export declare const open: () => Promise<import("typestate-records/types/src/transaction").ReadWriteDatabase<readonly [import("typestate-records/types/src/resource/definition").Resource<"customers", {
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
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof import("./resources.js").Colour>>;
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
    mailer: import("./resources.js").Mailer;
}>]>>;
export declare const openToRead: () => Promise<import("typestate-records/types/src/transaction").ReadOnlyDatabase<readonly [import("typestate-records/types/src/resource/definition").Resource<"customers", {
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
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof import("./resources.js").Colour>>;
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
    mailer: import("./resources.js").Mailer;
}>]>>;
export declare const begin: (user: UserId) => Promise<{
    readonly customers: import("typestate-records/types/src/resource/store").WriteStore<import("typestate-records/types/src/resource/definition").Resource<"customers", {
        email: import("@sinclair/typebox").TString;
        title: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
        tags: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
        doorCode: import("typestate-records/types/src/schema/type").AsWriteOnly<import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>>;
        spent: import("typestate-records/types/src/schema/type").AsServerSet<import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted>;
        blocked: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
    }, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>>;
    readonly samples: import("typestate-records/types/src/resource/store").WriteStore<import("typestate-records/types/src/resource/definition").Resource<"samples", {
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
        colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof import("./resources.js").Colour>>;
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
    }, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>>;
    readonly orders: import("typestate-records/types/src/resource/store").WriteStore<import("typestate-records/types/src/resource/definition").Resource<"orders", {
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
        mailer: import("./resources.js").Mailer;
    }>> & import("typestate-records/types/src/resource/store").ActionStore<import("typestate-records/types/src/resource/definition").Resource<"orders", {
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
        mailer: import("./resources.js").Mailer;
    }>, "pay" | "remark" | "ship" | "cancel", []>;
} & {
    readonly userId: UserId;
} & import("typestate-records/types/src/transaction").Committable>;
export declare const storeOf: (tx: Transaction<ReadWrite, typeof resources>) => import("typestate-records/types/src/resource/store").WriteStore<import("typestate-records/types/src/resource/definition").Resource<"orders", {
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
    mailer: import("./resources.js").Mailer;
}>> & import("typestate-records/types/src/resource/store").ActionStore<import("typestate-records/types/src/resource/definition").Resource<"orders", {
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
    mailer: import("./resources.js").Mailer;
}>, "pay" | "remark" | "ship" | "cancel", []>;
export declare const feedOf: (db: Database<ReadOnly, typeof resources>, user: UserId) => import("typestate-records/types/src/events/event").Feed<readonly [import("typestate-records/types/src/resource/definition").Resource<"customers", {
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
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof import("./resources.js").Colour>>;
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
    mailer: import("./resources.js").Mailer;
}>]>;
export declare const connect: (options: remote.ConnectOptions) => remote.Client<readonly [import("typestate-records/types/src/resource/definition").Resource<"customers", {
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
    colour: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TEnum<typeof import("./resources.js").Colour>>;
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
    mailer: import("./resources.js").Mailer;
}>]>;
export declare const remoteStoreOf: (client: remote.Client<typeof resources>) => import("typestate-records/types/client/client").RemoteStore<import("typestate-records/types/src/resource/definition").Resource<"customers", {
    email: import("@sinclair/typebox").TString;
    title: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    tags: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    doorCode: import("typestate-records/types/src/schema/type").AsWriteOnly<import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>>;
    spent: import("typestate-records/types/src/schema/type").AsServerSet<import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted>;
    blocked: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>>;
export declare const asProblem: (error: unknown) => import("typestate-records/types/src/problem").ProblemDocument | undefined;
export declare const types: import("typestate-records/types/src/events/event").EventTypes<"orders", "pay" | "remark" | "ship" | "cancel">;
export declare const bookmarks: import("typestate-records/types/src/resource/definition").Resource<"bookmarks", {
    url: import("@sinclair/typebox").TString;
    title: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    notes: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
    tags: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TString> & import("typestate-records/types/src/schema/type").Defaulted;
    unread: import("@sinclair/typebox").TBoolean & import("typestate-records/types/src/schema/type").Defaulted;
    savedAt: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>, comments: import("typestate-records/types/src/resource/definition").Resource<"comments", {
    threadId: import("typestate-records/types/src/schema/type").AsCreateOnly<import("typestate-records/types/src/schema/type").Ref<"threads">>;
    body: import("@sinclair/typebox").TString;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>, documents: import("typestate-records/types/src/resource/definition").Resource<"documents", {
    title: import("@sinclair/typebox").TString;
    content: import("@sinclair/typebox").TString & import("typestate-records/types/src/schema/type").Defaulted;
}, {
    draft: {};
    review: {
        reviewer: import("typestate-records/types/src/schema/type").Ref<"users">;
        comments: import("@sinclair/typebox").TArray<import("@sinclair/typebox").TObject<{
            author: import("typestate-records/types/src/schema/type").Ref<"users">;
            text: import("@sinclair/typebox").TString;
            at: import("@sinclair/typebox").TString;
        }>>;
    };
    published: {
        publishedAt: import("@sinclair/typebox").TString;
        approvedBy: import("typestate-records/types/src/schema/type").Ref<"users">;
    };
    archived: {};
}, "draft", import("typestate-records/types/src/resource/definition").None & {
    readonly submit: import("typestate-records/types/src/resource/record").Action<"draft", "review", {
        reviewer: import("typestate-records/types/src/id").IdOf<"users">;
    }, never>;
} & {
    readonly comment: import("typestate-records/types/src/resource/record").Action<"review", "review", {
        text: string;
    }, never>;
} & {
    readonly withdraw: import("typestate-records/types/src/resource/record").Action<"review", "draft", {}, never>;
} & {
    readonly decide: import("typestate-records/types/src/resource/record").Action<"review", "draft" | "published", {
        approve: boolean;
    }, never>;
} & {
    readonly archive: import("typestate-records/types/src/resource/record").Action<"draft" | "published", "archived", {}, never>;
}, unknown>, tasks: import("typestate-records/types/src/resource/definition").Resource<"tasks", {
    name: import("@sinclair/typebox").TString;
    priority: import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted;
    due: import("@sinclair/typebox").TOptional<import("@sinclair/typebox").TString>;
}, {
    new: {};
    inProgress: {
        startedAt: import("@sinclair/typebox").TString;
    };
    complete: {
        startedAt: import("@sinclair/typebox").TString;
        completedAt: import("@sinclair/typebox").TString;
    };
}, "new", import("typestate-records/types/src/resource/definition").None & {
    readonly start: import("typestate-records/types/src/resource/record").Action<"new", "inProgress", {}, never>;
} & {
    readonly complete: import("typestate-records/types/src/resource/record").Action<"inProgress", "complete", {}, never>;
} & {
    readonly reopen: import("typestate-records/types/src/resource/record").Action<"complete" | "inProgress", "new", {}, never>;
}, unknown>, threads: import("typestate-records/types/src/resource/definition").Resource<"threads", {
    title: import("@sinclair/typebox").TString;
    commentCount: import("typestate-records/types/src/schema/type").AsServerSet<import("@sinclair/typebox").TInteger & import("typestate-records/types/src/schema/type").Defaulted>;
}, import("typestate-records/types/src/resource/definition").None, never, import("typestate-records/types/src/resource/definition").None, unknown>;
export declare const plugin: Fastify.FastifyPluginAsync;
