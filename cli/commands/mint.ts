import { stampDate } from '../../bonds/stamp.ts'
import { command, EXIT } from '../command.ts'
import { countFlag, textFlag } from '../flags.ts'
import { print } from '../output.ts'

export default command({
  usage: 'mint <resource>',
  summary: 'Mint hashcash stamps',
  positionals: { resource: { type: 'string', demandOption: true, describe: 'What the stamp is for' } },
  flags: {
    bits: { ...countFlag('bits', 'The worth of each stamp', 0, 64), default: 20 },
    ext: textFlag('ext', 'The extension field'),
    count: { ...countFlag('count', 'How many stamps to mint', 1, 1_000_000), default: 1 },
  },
  examples: [['mint bob@example.com', 'Mint a classic 20-bit stamp']],
  async run({ resource, bits, ext = '', count }) {
    const { mint } = await import('../../minting/mint.ts')
    for (let found = 0; found < count; found++) {
      print(await mint({ work: 'sha1', resource, bits, date: stampDate(Date.now() / 1000), extension: ext }))
    }
    return EXIT.ok
  },
})
