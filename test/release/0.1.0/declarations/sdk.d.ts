import * as sdk from 'typestate-records/client';
export { isProblem, isRefusal, matchEvent } from 'typestate-records/client';
export type CustomerResource = sdk.SdkResource<'customers', {
    fields: {
        email: sdk.SdkField<string>;
        title: sdk.SdkField<string, 'default'>;
        tags: sdk.SdkField<string[], 'default'>;
        doorCode: sdk.SdkField<string, 'optional' | 'writeOnly'>;
        spent: sdk.SdkField<number, 'serverSet' | 'default'>;
        blocked: sdk.SdkField<boolean, 'default'>;
    };
    states: {};
    initial: never;
    actions: {};
}>;
export type CustomerId = sdk.Id<CustomerResource>;
export type Customer = sdk.Read<CustomerResource>;
export type CustomerCreate = sdk.Create<CustomerResource>;
export type CustomerUpdate = sdk.Update<CustomerResource>;
export type SampleResource = sdk.SdkResource<'samples', {
    fields: {
        text: sdk.SdkField<string>;
        code: sdk.SdkField<string, 'optional'>;
        link: sdk.SdkField<string, 'optional'>;
        uri: sdk.SdkField<string, 'optional'>;
        host: sdk.SdkField<string, 'optional'>;
        ipv4: sdk.SdkField<string, 'optional'>;
        ipv6: sdk.SdkField<string, 'optional'>;
        lasts: sdk.SdkField<string, 'optional'>;
        day: sdk.SdkField<string, 'optional'>;
        moment: sdk.SdkField<string, 'optional'>;
        uuid: sdk.SdkField<string, 'optional'>;
        price: sdk.SdkField<string, 'default'>;
        whole: sdk.SdkField<number, 'default'>;
        ratio: sdk.SdkField<number, 'optional'>;
        flag: sdk.SdkField<boolean, 'default'>;
        level: sdk.SdkField<"low" | "mid" | "high", 'default'>;
        colour: sdk.SdkField<"red" | "green", 'optional'>;
        note: sdk.SdkField<string | null, 'default'>;
        greeting: sdk.SdkField<string, 'default'>;
        levels: sdk.SdkField<("low" | "mid" | "high")[], 'default'>;
        numbers: sdk.SdkField<number[], 'optional'>;
        days: sdk.SdkField<string[], 'optional'>;
        moments: sdk.SdkField<string[], 'optional'>;
        prices: sdk.SdkField<string[], 'optional'>;
        size: sdk.SdkField<{
            width: number;
            unit: string | null;
        }, 'optional'>;
        counts: sdk.SdkField<{
            [key: string]: number;
        }, 'default'>;
        lines: sdk.SdkField<({
            sku: string;
        })[], 'optional'>;
        either: sdk.SdkField<number | {
            why: string;
        }, 'optional'>;
        meta: sdk.SdkField<{
            [key: string]: unknown;
        }, 'optional'>;
        anything: sdk.SdkField<unknown, 'optional'>;
        parentId: sdk.SdkField<sdk.Id<{
            name: 'samples';
        }>, 'optional'>;
        keeper: sdk.SdkField<sdk.Id<{
            name: 'users';
        }>, 'optional'>;
        limit: sdk.SdkField<number, 'optional'>;
        where: sdk.SdkField<string, 'optional'>;
        offset: sdk.SdkField<number, 'optional'>;
    };
    states: {};
    initial: never;
    actions: {};
}>;
export type SampleId = sdk.Id<SampleResource>;
export type Sample = sdk.Read<SampleResource>;
export type SampleCreate = sdk.Create<SampleResource>;
export type SampleUpdate = sdk.Update<SampleResource>;
export type OrderResource = sdk.SdkResource<'orders', {
    fields: {
        customerId: sdk.SdkField<sdk.Id<{
            name: 'customers';
        }>, 'createOnly'>;
        cents: sdk.SdkField<number>;
        currency: sdk.SdkField<string>;
    };
    states: {
        open: {};
        paid: {
            packer: sdk.SdkField<sdk.Id<{
                name: 'users';
            }>>;
            remarks: sdk.SdkField<string[], 'default'>;
        };
        shipped: {
            tracking: sdk.SdkField<string>;
            at: sdk.SdkField<string>;
        };
        cancelled: {};
    };
    initial: 'open';
    actions: {
        pay: {
            from: 'open';
            to: 'paid';
            input: {
                packer: sdk.Id<{
                    name: 'users';
                }>;
            };
            reason: "blocked";
        };
        remark: {
            from: 'paid';
            to: 'paid';
            input: {
                text: string;
            };
            reason: never;
        };
        ship: {
            from: 'paid';
            to: 'shipped' | 'cancelled';
            input: {
                tracking?: string;
            };
            reason: never;
        };
        cancel: {
            from: 'open' | 'paid';
            to: 'cancelled';
            input: {};
            reason: never;
        };
    };
}>;
export type OrderId = sdk.Id<OrderResource>;
export type Order = sdk.Read<OrderResource>;
export type OrderOpen = sdk.Read<OrderResource, 'open'>;
export type OrderPaid = sdk.Read<OrderResource, 'paid'>;
export type OrderShipped = sdk.Read<OrderResource, 'shipped'>;
export type OrderCancelled = sdk.Read<OrderResource, 'cancelled'>;
export type OrderCreate = sdk.Create<OrderResource>;
export type OrderUpdate = sdk.Update<OrderResource>;
export declare function createClient(options: sdk.ConnectOptions): {
    readonly customers: import("typestate-records/types/client/client").RemoteStore<CustomerResource>;
    readonly samples: import("typestate-records/types/client/client").RemoteStore<SampleResource>;
    readonly orders: import("typestate-records/types/client/client").RemoteStore<OrderResource> & import("typestate-records/types/src/resource/store").ActionStore<OrderResource, "pay" | "remark" | "ship" | "cancel", [options?: import("typestate-records/types/client/client").PostOptions | undefined]>;
} & import("typestate-records/types/client/client").Routes & {
    readonly events: import("typestate-records/types/src/events/event").Feed<[CustomerResource, SampleResource, OrderResource]>;
} & {
    reorder: (input: {
        params: {
            id: sdk.Id<{
                name: "orders";
            }>;
        };
        query?: {
            times?: number;
        };
        body?: {
            currency?: string;
        };
    }) => Promise<Order>;
    countTagged: (input: {
        params: {
            tag: string;
        };
    }) => Promise<{
        total: number;
    }>;
};
