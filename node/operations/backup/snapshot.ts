import type { Context } from '../../context.ts'
import { FORMAT_VERSION } from '../../store/format.ts'
import { partShape } from './format.ts'
import { frame } from './frames.ts'

/** The running node's share of a backup. The keys are no part of it, so no token can fetch them. */
export async function* snapshotOf(
  { store, signer, clock, log }: Context,
  domain: string,
): AsyncGenerator<Uint8Array> {
  const heading = { domain, key: signer.key, takenAt: clock(), storeFormat: FORMAT_VERSION }
  yield frame(partShape, { kind: 'heading', ...heading })
  let records = 0
  for await (const rows of store.snapshot()) {
    records += rows.length
    yield frame(partShape, { kind: 'rows', rows })
  }
  log.info({ records }, 'backup taken')
  yield frame(partShape, { kind: 'end', records })
}
