import { Fault } from '../../base/fault.ts'
import { command, group } from '../command.ts'
import { json } from '../flags.ts'
import { EXIT, note, report } from '../output.ts'

async function reportKernel(asJson: boolean | undefined): Promise<boolean> {
  const { kernelInUse, kernelInWords } = await import('../../minting/native/load.ts')
  const inUse = await kernelInUse()
  report(asJson, inUse, kernelInWords)
  return inUse.native === 'ready'
}

export default group('kernel', 'Show or build the code that mints SHA-1 stamps', [
  command({
    usage: 'show',
    summary: 'Say which kernel mints on this machine',
    flags: { json },
    examples: [['kernel show', 'See whether minting is native']],
    async run({ json }) {
      await reportKernel(json)
      return EXIT.ok
    },
  }),
  command({
    usage: 'build',
    summary: 'Compile the native kernel, with the C compiler in CC or on the PATH',
    flags: { json },
    examples: [['kernel build', 'Mint faster, once a compiler is installed']],
    async run({ json }) {
      const { CAN_BE_BUILT } = await import('../../minting/native/load.ts')
      const { buildAddon } = await import('../../minting/native/build.ts')
      try {
        if (CAN_BE_BUILT) buildAddon()
      } catch (error) {
        throw error instanceof Fault
          ? new Fault('usage', `The kernel was not built. ${error.message}`)
          : error
      }
      if (!(await reportKernel(json))) return EXIT.no
      note('A node that is running may need a restart to use it.')
      return EXIT.ok
    },
  }),
])
