import { type KernelInUse, kernelInWords } from '../../../minting/native/load.ts'
import { type Finding, ok, warn } from './finding.ts'

/** A mail server may well have no compiler, so only a kernel that was built and does not work is a problem. */
export function checkMinting(inUse: KernelInUse): Finding {
  if (inUse.native === 'broken') return warn('minting', inUse.detail, 'poebond kernel build')
  return ok('minting', inUse.native === 'unbuilt' ? kernelInWords(inUse) : inUse.detail)
}
