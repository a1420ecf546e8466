import type { Key, Signer } from '../bonds/keys.ts'
import { type Network, signClaim, verifyClaim } from '../bonds/network.ts'
import type { Prover } from './proof.ts'

/** Two servers sign with their own keys, and name each other's so that no third can be shown the same words. */
export function peerProver(network: Network, signer: Signer, peer: Key): Prover {
  return {
    prove: (text) => Buffer.from(signClaim(network, signer, ['ticket-peer', peer, text])).toString('hex'),
    accepts: (text, proof) =>
      /^[0-9a-f]{128}$/.test(proof) &&
      verifyClaim(network, peer, ['ticket-peer', signer.key, text], Buffer.from(proof, 'hex')),
  }
}
