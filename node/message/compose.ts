import MimeNode from 'nodemailer/lib/mime-node'
import type { Seconds } from '../../base/time.ts'
import { envelopeAddress } from '../../bonds/address.ts'
import type { Message } from './message.ts'
import { readMessage } from './reader.ts'

export interface Draft {
  readonly from: string
  readonly fromName?: string
  readonly to: string
  readonly subject: string
  readonly date: Seconds
  readonly fields?: Record<string, string>
  readonly type: string
  /** The text, or the type and text of each part. */
  readonly content: string | readonly (readonly [type: string, text: string])[]
}

/** A message of this node's own. It has the null return path, so that nothing answers it. */
export async function compose(draft: Draft): Promise<Message> {
  const { from, fromName = '', to, subject, date, fields, type, content } = draft
  const root = new MimeNode(type, { newline: 'windows' })
  root.setHeader({
    From: { name: fromName, address: from },
    To: { name: '', address: to },
    Subject: subject,
    Date: new Date(date * 1000),
    'Auto-Submitted': 'auto-generated',
    ...fields,
  })
  if (typeof content === 'string') root.setContent(content)
  else for (const [partType, text] of content) root.createChild(partType).setContent(text)
  return readMessage([await root.build()], { returnPath: '', recipients: [envelopeAddress(to)] })
}
