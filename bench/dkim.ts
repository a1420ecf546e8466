import { generateKeyPairSync } from 'node:crypto'
import { dkimSign } from 'mailauth/lib/dkim/sign.js'

/** A new RSA key, for the selector `s`. `published` is the value of the tag `p` in its record. */
export function newDkimKey(bits: number) {
  const pair = generateKeyPairSync('rsa', { modulusLength: bits })
  const privateKey = pair.privateKey.export({ format: 'pem', type: 'pkcs1' })
  return {
    privateKey,
    published: pair.publicKey.export({ format: 'der', type: 'spki' }).toString('base64'),
    /** Resolves to the whole DKIM-Signature field. */
    async sign(message: string, signingDomain: string): Promise<string> {
      const signer = { signingDomain, selector: 's', privateKey }
      // Left to itself, mailauth reads the clock twice, and its signature fails if a second ends in between.
      return (await dkimSign(message, { ...signer, signTime: new Date(), signatureData: [signer] }))
        .signatures
    },
  }
}
