import { constants, setPriority } from 'node:os'
import { workerData } from 'node:worker_threads'
import { loadNativeArgon2id, type NativeArgon2id } from '../bonds/work/argon2-native.ts'
import { answerWith } from '../bonds/work/thread.ts'
import type { Order } from '../bonds/work/work.ts'
import { loadNativeKernel, type NativeChoice } from './native/load.ts'
import { search } from './search.ts'

/** The longest that a thread stays with one order before it looks for another. */
const SLICE_MS = 50

// On Linux a priority belongs to one thread. Elsewhere this would slow the whole process down.
if (workerData.background && process.platform === 'linux') {
  try {
    setPriority(constants.priority.PRIORITY_LOW)
  } catch {
    // A sandbox may forbid it. A core is still left free, and a node without stamps would be worse.
  }
}

let argon2id: Promise<NativeArgon2id | undefined> | undefined
let kernel: Promise<NativeChoice> | undefined

answerWith(async (order: Order) => {
  if (order.work === 'argon2id') argon2id ??= loadNativeArgon2id()
  else kernel ??= loadNativeKernel()
  return search(order, SLICE_MS, { argon2id: (await argon2id)?.blocking, kernel: (await kernel)?.kernel })
})
