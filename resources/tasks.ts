import { Type, defineResource } from '../index.ts'

const time = Type.String({ format: 'date-time' })

export const tasks = defineResource({
  name: 'tasks',
  singular: 'Task',
  description: 'Things to do, which know when they were started and completed.',
  fields: {
    name: Type.String({ examples: ['Water the plants'] }),
    priority: Type.Integer({ minimum: 0, maximum: 5, default: 3 }),
    due: Type.Optional(Type.String({ format: 'date' })),
  },
  formats: ['csv'],
  initial: 'new',
  states: {
    new: {},
    inProgress: { startedAt: time },
    complete: { startedAt: time, completedAt: time },
  },
})
  .transition('start', {
    from: 'new',
    to: 'inProgress',
    apply: (_task, _input, { now }) => ({ state: 'inProgress', stateData: { startedAt: now } }),
  })
  .transition('complete', {
    from: 'inProgress',
    to: 'complete',
    apply: ({ stateData }, _input, { now }) => ({
      state: 'complete',
      stateData: { startedAt: stateData.startedAt, completedAt: now },
    }),
  })
  .transition('reopen', { from: ['inProgress', 'complete'], to: 'new' })
