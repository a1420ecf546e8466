import { createSecureContext } from 'node:tls'
import { Fault, messageOf } from '../../../base/fault.ts'
import type { NodeFiles } from '../../context.ts'

/** The text of `gateway.tls_file`, once it is known to hold a key and its certificate. */
export async function readCertificate(
  folder: Pick<NodeFiles, 'named'>,
  file: string | undefined,
): Promise<string | undefined> {
  if (file === undefined) return undefined
  const pem = await folder.named('gateway.tls_file', file)
  try {
    if (!pem) throw new Error('it is empty')
    createSecureContext({ key: pem, cert: pem })
    return pem
  } catch (error) {
    const problem = `${file} does not hold a private key and its certificates in PEM form (${messageOf(error)})`
    throw new Fault('usage', `poebond.toml: gateway.tls_file: ${problem}.`, error)
  }
}
