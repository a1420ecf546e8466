import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { mailboxOf, useMailboxRule } from '../../../node/config/mailbox.ts'
import { needPostfix, openFolder, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { GUEST, gistOf, note, startIsps } from './support.ts'

test.for(['+-', '-', '.'])('with %j an address leads where Postfix takes it', async (delimiters, context) => {
  needPostfix(context)
  const users = ['bob', 'mary', 'mary-ann', 'owner', 'list', 'double', 'mailer']
  const others = ['bob+a-b', 'bob-a+b', 'bob.x', 'bob-', '-bob', 'mary-ann-x', 'mary-ann+x', 'owner-list']
  const locals = [
    ...users,
    ...others,
    'owner-a+b',
    'list-request',
    'list+a-request',
    'list-request+a',
    'mailer-daemon',
  ]
  const [sink, map] = [await startSink(), join(openFolder(), 'virtual')]
  writeFileSync(map, [...users.map((user) => `${user}@b.test ${user}@found.test`), ''].join('\n'))
  const { port } = await startPostfix({
    name: 'mx.b.test',
    nextHop: sink.port,
    main: [
      `recipient_delimiter = ${delimiters}`,
      `virtual_alias_maps = texthash:${map}`,
      'propagate_unmatched_extensions =',
      'allow_min_user = yes',
    ],
  })
  const isName = (address) => users.includes(address.split('@')[0])
  onTestFinished(useMailboxRule({ delimiters, serves: (address) => address.endsWith('@b.test'), isName }))
  for (const local of locals)
    await submit(port, { from: GUEST, to: `${local}@b.test`, message: `Subject: ${local}\r\n\r\n` })
  await expect.poll(() => sink.received).toHaveLength(locals.length)
  for (const { to, text } of sink.received) {
    const address = `${/^Subject: (\S+)/m.exec(text)[1]}@b.test`
    const mailbox = mailboxOf(address)
    expect(to, address).toEqual([isName(mailbox) ? mailbox.replace('b.test', 'found.test') : address])
  }
  expect(['bob-x@far.test', 'bob+x@far.test'].map(mailboxOf)).toEqual(['bob-x@far.test', 'bob@far.test'])
})

async function startHolding(settings) {
  const { b } = await startIsps({ b: { policy: { none: 'hold' }, trust: { learn: true }, ...settings } })
  const linkOf = (address) => b.node.mail.userLinks.for(address)
  return {
    b,
    linkOf,
    write: (to, from = GUEST) =>
      b.pass(note({ from, to: [to], more: [['Subject', `For ${to.split('@')[0]}.`]] })),
    pageOf: async (address) => (await fetch(linkOf(address))).text(),
    async restart(changes = {}) {
      await b.stop()
      await b.configure(changes).start()
    },
  }
}

test("a subaddress has its mailbox's trust and page, also for mail held before the setting changed", async () => {
  const { b, write, pageOf, linkOf, restart } = await startHolding()
  await b.trust(GUEST, 'listed', 'bob@b.test')
  await write('bob-old@b.test', 'x@out.test')
  await b.call('/v1/users/freeze', { json: { address: 'bob-thief@b.test' } })
  const earlier = linkOf('bob-old@b.test')
  expect(await pageOf('bob@b.test')).not.toContain('For bob-old.')

  await restart({ recipient_delimiter: '+-' })
  expect(gistOf(await write('bob-shop@b.test'))).toBe('pass trusted')
  await write('bob-new@b.test', 'x@out.test')
  await expect.poll(() => pageOf('bob@b.test')).toContain('For bob-old.')
  expect(await pageOf('bob@b.test')).toContain('For bob-new.')
  const found = async (to) => JSON.stringify(await b.call(`/v1/messages?to=${to}`))
  await expect.poll(() => found('bob@b.test')).toContain('bob-old@b.test')
  expect((await fetch(earlier)).status).toBe(403)
  const sent = (login) => b.send({ login, from: `${login}@b.test`, to: [GUEST] })
  expect(JSON.stringify(await sent('bob-thief'))).toContain('frozen')
  expect(JSON.stringify(await sent('bob'))).not.toContain('frozen')

  await restart({ recipient_delimiter: '+' })
  expect(await pageOf('bob@b.test')).not.toContain('For bob-new.')
  await expect.poll(() => pageOf('bob-new@b.test')).toContain('For bob-new.')
})

test('a user called bob-x and Bob cannot act as each other', async () => {
  const { b, write, pageOf, restart } = await startHolding({
    recipient_delimiter: '+-',
    aliases: { 'bob-fans@b.test': ['carol@b.test'] },
    milter: { logins: { 'bob-listed': [] } },
  })
  await b.send({ login: 'bob-x', from: 'bob-x@b.test', to: [GUEST] })
  await b.say('spam', note({ to: ['bob-y@b.test'] }), 'mailbox=bob-y')
  await restart()
  const entriesOf = async (user) => (await b.call(`/v1/trust?recipient=${user}@b.test`)).entries
  expect(await entriesOf('bob')).toEqual([])
  expect(await entriesOf('bob-x')).toMatchObject([{ sender: GUEST }])

  for (const name of ['x', 'y', 'fans', 'listed', 'shop']) await write(`bob-${name}@b.test`, 'x@out.test')
  expect([...new Set((await pageOf('bob@b.test')).match(/For bob-\w+/g))]).toEqual(['For bob-shop'])
  expect(await pageOf('bob-x@b.test')).toContain('For bob-x.')
  const { senders } = b.node.mail
  expect(senders.payerFor('bob-shop@b.test', { login: 'bob' })).toMatchObject({ user: 'bob@b.test' })
  for (const [from, login] of [
    ['bob-x', 'bob'],
    ['bob', 'bob-x'],
    ['bob-shop', 'bob-x'],
  ])
    expect(senders.payerFor(`${from}@b.test`, { login })).toMatchObject({ reason: 'not-our-sender' })
})
