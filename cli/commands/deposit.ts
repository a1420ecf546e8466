import { publicApi } from '../api.ts'
import { command } from '../command.ts'
import { json, textFlag } from '../flags.ts'
import { givenStamps, stampsArgument } from '../stamp-list.ts'

export default command({
  usage: 'deposit [stamps..]',
  summary: 'Hand stamps to your ISP, as bonds',
  positionals: { stamps: stampsArgument },
  flags: {
    isp: {
      ...textFlag('isp', "The ISP's public URL"),
      demandOption: "Give your ISP's public URL with --isp.",
    },
    json,
  },
  examples: [['deposit --isp https://bonds.example.com < stamps.txt', 'Sending a stamp twice does no harm']],
  async run({ stamps, isp, json }) {
    const { depositAll } = await import('../deposits.ts')
    return depositAll(json, publicApi(isp), await givenStamps(stamps))
  },
})
