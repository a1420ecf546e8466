import { rateInWords, spanInWords } from '../../../base/amounts.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { Minter } from '../../../minting/minter.ts'
import { kernelInUse, kernelInWords } from '../../../minting/native/in-use.ts'
import { measureRate, oddsOf } from '../../../minting/rate.ts'
import { suitsKernel } from '../../../minting/search.ts'
import type { MintingRun } from '../../minting-run.ts'
import { report } from '../../output.ts'

const TRIAL_SECONDS = 1

/** Says how long a batch would take on this machine, after a short trial. */
export async function reportEstimate(
  asJson: boolean | undefined,
  order: Order,
  batch: MintingRun,
): Promise<void> {
  const { work, bits } = order
  const { count } = batch
  const minter = new Minter({ threads: batch.threads })
  const { threads } = minter
  const hashesPerSecond = await measureRate(minter, order, TRIAL_SECONDS)
  const odds = oddsOf(bits, hashesPerSecond)
  const totalSeconds = count * odds.meanSeconds
  const inUse = suitsKernel(order) ? await kernelInUse() : undefined
  const kernel = inUse?.kernel ?? null
  report(asJson, { work, bits, count, threads, kernel, hashesPerSecond, ...odds, totalSeconds }, () =>
    [
      `${rateInWords(hashesPerSecond)} of ${work} on ${threads} ${threads === 1 ? 'thread' : 'threads'}.`,
      ...(inUse ? [kernelInWords(inUse)] : []),
      `A stamp of ${bits} bits takes ${spanInWords(odds.meanSeconds)} on average.`,
      `Half take under ${spanInWords(odds.medianSeconds)}, and 9 in 10 under ${spanInWords(odds.p90Seconds)}.`,
      ...(count > 1 ? [`${count} stamps take about ${spanInWords(totalSeconds)}.`] : []),
    ].join('\n'),
  )
}
