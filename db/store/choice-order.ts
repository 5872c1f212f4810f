export { inIndexOrder as inChoiceOrder } from './index-order.ts'
