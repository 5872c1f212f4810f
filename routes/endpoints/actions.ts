import { act } from '../../db/store/act.ts'
import { ruleOf } from '../../src/access/rule.ts'
import { takersInWords } from '../../src/access/words.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { effectsFallingBackOn, effectsOn } from '../../src/jobs/effects.ts'
import { timersOf } from '../../src/jobs/timers.ts'
import { whenInWords } from '../../src/jobs/words.ts'
import type { ProblemCode } from '../../src/problem.ts'
import type { MachineAction, Model } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { parseObject } from '../../src/schema/input.ts'
import type { Endpoint } from '../endpoint.ts'
import { recordSchema } from '../openapi/record-schemas.ts'
import { input, named } from '../openapi/schemas.ts'
import { writeRecord } from './conditional-write.ts'
import { isLookedUp, problemsFrom } from './records.ts'
import { ID_PARAMS, writeAnswer } from './write-answer.ts'

export function actionEndpoint(catalog: Catalog, model: Model, action: MachineAction): Endpoint {
  const { name, from, to } = action
  const fields = [...action.input.values()]
  const problems: ProblemCode[] = [
    'not_found',
    'version_mismatch',
    'illegal_transition',
    ...problemsFrom(model, name),
  ]
  if (action.guard) problems.push('refused')
  if (fields.some(isLookedUp)) problems.push('unknown_reference')
  const refusals = Object.entries(action.refusals).map(
    ([reason, detail]) => `Refused as \`${reason}\`: ${detail}`,
  )
  return {
    method: 'POST',
    path: `/v1/${model.name}/{id}/${name}`,
    tag: model.name,
    operationId: name + model.singular,
    summary: `${capitalize(name)}: ${action.inPlace ? `within ${from.join(' or ')}` : `${from.join(' or ')} → ${to.join(' or ')}`}`,
    description: [
      action.description ?? '',
      // Where records are shared, the document says of every operation who may.
      ...(sharesRecords(catalog) ? [] : [`Taken by ${takersInWords(model, 'user', name)}.`]),
      ...refusals,
      ...jobsInWords(model, action),
    ].join('\n\n'),
    access: 'write',
    isUnlisted: model.access.ownedBy.every((owner) =>
      ruleOf(model, owner, name).every(({ kind }) => kind === 'service'),
    ),
    scopes: [`${model.name}:${name}`],
    params: ID_PARAMS,
    headers: ['If-Match'],
    body: fields.length
      ? named(`${model.singular}${capitalize(name)}Input`, input(fields))
      : undefined,
    success: {
      status: 200,
      description: `The ${model.singular} in its new state.`,
      schema: recordSchema(model, to),
      headers: ['ETag'],
    },
    problems,
    handle: async (call) => {
      const json = await writeRecord(call, model, (writer, table, target) =>
        act(writer, table, action, target, parseObject(action.input, call.body ?? {})),
      )
      return writeAnswer(call.caller, model, json)
    },
  }
}

/** An action of the service's alone is not listed, so its timer is told of where it starts. */
function jobsInWords(model: Model, { name, to, inPlace }: MachineAction): string[] {
  const [own] = timersOf(model, name)
  const started = model.timers.filter(({ state }) => !inPlace && to.includes(state))
  return [
    ...(own ? [`The service takes it ${whenInWords(own)}.`] : []),
    ...effectsFallingBackOn(model, name).map(
      (effect) => `The service takes it if the effect \`${effect.name}\` fails.`,
    ),
    ...effectsOn(model, name).map((effect) => {
      const otherwise =
        effect.otherwise && ` If that fails, the service takes \`${effect.otherwise.action}\`.`
      return `Once it has committed, the effect \`${effect.name}\` runs.${otherwise ?? ''}`
    }),
    ...started.map(
      (timer) => `In \`${timer.state}\`, a timer takes \`${timer.name}\` ${whenInWords(timer)}.`,
    ),
  ]
}
