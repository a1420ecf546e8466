import { Fault, messageOf } from '../../../../base/fault.ts'
import type { Program } from './program.ts'

/** Tells the operator of a step that is done. */
export type Progress = (line: string) => void

export async function check(program: Program, when = ''): Promise<void> {
  await program.check().catch((error) => {
    throw new Fault(
      'usage',
      `${program.name} refuses its configuration in ${program.conf}${when}: ${messageOf(error)}`,
      error,
    )
  })
}

/** Resolves to whether it was running. */
export async function reload(program: Program, progress: Progress): Promise<boolean> {
  const isRunning = await program.reload().catch((error) => {
    throw new Fault('usage', `${program.name} was not reloaded: ${messageOf(error)}`, error)
  })
  progress(
    isRunning
      ? `${program.name} is reloaded.`
      : `${program.name} was not found running. If it is, reload it yourself.`,
  )
  return isRunning
}
