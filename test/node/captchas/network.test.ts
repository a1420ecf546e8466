import { dirname } from 'node:path'
import { expect, test, vi } from 'vitest'
import { AuthorityFolder } from '../../../authority/folder.ts'
import { must } from '../../../base/refusal.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { BOND_FIELD, formatBondHeader, parseBondHeader } from '../../../bonds/bond.ts'
import { argon2id } from '../../../bonds/work/argon2id.ts'
import { Wallet } from '../../../node/bonds/wallet/wallet.ts'
import { readMessage } from '../../../node/message/reader.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { authorityFolder } from '../../../node/testnet/write.ts'
import { startNodes } from '../../support/testnet.ts'

vi.mock('../../../bonds/work/argon2id.ts', { spy: true })

let sent = 0

async function earnBond({ node, dir, user }) {
  const { authority } = await AuthorityFolder.open(authorityFolder(dirname(dir)), decodeSavedText)
  const { id, serial } = must(await node.captchas.stock.handOut())
  return must(await node.captchas.solve(id, authority.answer(serial), user))
}

/** A message from an address, with the header that a wallet pledges for it. */
async function write(from, to, { sender = from.user, wallet = from.node.ledger.wallet } = {}) {
  const message = await readMessage([Buffer.from(`From: ${sender}\n\nNumber ${++sent}\n`)])
  const submission = {
    sender,
    recipient: to.user,
    receiver: to.key,
    messageId: `${sent}`,
    digest: message.digest,
  }
  const header = must(await wallet.pledge(submission, (await from.node.ledger.domainStamps.current()).text))
  const carrying = (changes) =>
    message.with([{ name: BOND_FIELD, value: formatBondHeader({ ...header, ...changes }) }]).to([to.user])
  return Object.assign(carrying({}), { header, carrying })
}

const check = async ({ node }, letter) => (await node.postage.check(letter))[0]
const report = async (isp) => (await isp.call('/v1/captchas/authorities')).authorities

test('a CAPTCHA bond passes, is released, is reused and is revoked', async () => {
  const [a, b, c] = await startNodes(['a.test', 'b.test', 'c.test'], { captchas: 2 })
  const bond = await earnBond(a)
  const first = await write(a, b)
  expect(await check(b, first)).toMatchObject({ result: 'pass', postage: 'bond' })
  must((await b.node.postage.settle(first, 'refund'))[0])
  await expect.poll(() => a.balance()).toMatchObject({ free: 1 })

  const second = await write(a, c)
  expect(parseBondHeader(second.values(BOND_FIELD)[0]).pledge.bond).toBe(bond.id)
  expect(await check(c, second)).toMatchObject({ result: 'pass' })
  must((await c.node.postage.settle(second, 'forfeit'))[0])
  await expect.poll(() => a.balance()).toMatchObject({ free: 0, revoked: 1 })
  for (const isp of [a, b, c]) {
    await expect
      .poll(() => report(isp))
      .toMatchObject([{ trusted: true, bonds: 1, revoked: 1, convicted: [] }])
  }
})

test('one CAPTCHA pledged for two users convicts the ISP, and counts against the authority where it was seen', async () => {
  const [rogue, a, b, c] = await startNodes(['rogue.test', 'a.test', 'b.test', 'c.test'], { captchas: 1 })
  const { backing } = await earnBond(rogue)
  const wallet = new Wallet({ ...rogue.node.context, store: memoryStore() })
  must(await wallet.add({ ...backing, owner: 'twin@rogue.test' }))
  const letters = [await write(rogue, a), await write(rogue, b, { sender: 'twin@rogue.test', wallet })]
  expect(await check(a, letters[0])).toMatchObject({ result: 'pass' })
  await check(b, letters[1])

  for (const isp of [a, b, c]) await expect.poll(() => isp.convicted()).toEqual(['rogue.test'])
  expect(await report(a)).toMatchObject([{ bonds: 1, convicted: [rogue.key] }])
  expect(await report(c)).toMatchObject([{ bonds: 0, convicted: [] }])
})

test('a receiver that withdraws trust refuses new mail, and can still revoke what passed', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'], { captchas: 2 })
  await earnBond(a)
  await earnBond(a)
  const [before, after] = [await write(a, b), await write(a, b)]
  expect(await check(b, before)).toMatchObject({ result: 'pass' })
  await b.stop()
  await b.configure({ captchas: { authorities: [] } }).start()

  expect(await check(b, after)).toMatchObject({ result: 'fail', reason: 'untrusted-authority' })
  must((await b.node.postage.settle(before, 'forfeit'))[0])
  expect(await report(b)).toMatchObject([{ trusted: false, stock: 0, bonds: 1, revoked: 1 }])
})

test('a receiver tells a right answer from a wrong one with no Argon2id', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'], { captchas: 1 })
  await earnBond(a)
  const { header, carrying } = await write(a, b)
  const backing = { ...header.backing, captcha: { ...header.backing.captcha, answer: 'aaaaaaaa' } }
  expect(argon2id).toHaveBeenCalled()
  vi.mocked(argon2id).mockClear()

  expect(await check(b, carrying({ backing }))).toMatchObject({ reason: 'wrong-answer' })
  expect(await check(b, carrying({}))).toMatchObject({ result: 'pass' })
  expect(argon2id).not.toHaveBeenCalled()
})
