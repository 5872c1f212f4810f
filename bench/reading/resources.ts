import { Type, defineResource, ref } from '../../dist/index.js'

const orders = defineResource({
  name: 'orders',
  singular: 'Order',
  fields: { title: Type.String() },
})

const lines = defineResource({
  name: 'lines',
  singular: 'Line',
  fields: { orderId: ref(orders), product: Type.String(), quantity: Type.Integer() },
})

export const resources = [orders, lines]
