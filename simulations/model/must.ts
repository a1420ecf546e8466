import { Refusal } from '../../bonds/refusal.ts'

/** For a step that only sets the scene, where a refusal is a fault in the simulator and no result. */
export function must<T>(answer: T | Refusal): T {
  if (answer instanceof Refusal) throw new Error(`the scene could not be set: ${answer.detail}`)
  return answer
}
