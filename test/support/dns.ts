import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import packet from 'dns-packet'
import { onTestFinished } from 'vitest'

const RCODES = { fine: 0, failing: 2, unknownName: 3 }

/** A DNS server on loopback. Edit `records`, set `delayMs`, or set `failing` or `losing` to true, a number of questions or a pattern of names. */
export async function startDns(records = []) {
  const socket = createSocket('udp4')
  const server = { records, asked: [], failing: false, losing: false, delayMs: 0 }
  const timers = []
  const applies = (fault, name) =>
    server[fault] === true || server[fault].test?.(name) || (server[fault] > 0 && server[fault]--)
  const named = (name) => server.records.filter((record) => record.name === name.toLowerCase())
  const resolve = (name, type) =>
    named(name).flatMap((record) => {
      if (record.type === 'CNAME') return [record, ...resolve(record.data, type)]
      return record.type === type ? [record] : []
    })
  socket.on('message', (data, client) => {
    const { id, questions } = packet.decode(data)
    const [{ name, type }] = questions
    server.asked.push(name.toLowerCase())
    if (applies('losing', name)) return
    const state = applies('failing', name) ? 'failing' : named(name).length > 0 ? 'fine' : 'unknownName'
    const answers = state === 'fine' ? resolve(name, type) : []
    const flags = packet.RECURSION_AVAILABLE | RCODES[state]
    const reply = packet.encode({ type: 'response', id, flags, questions, answers })
    timers.push(setTimeout(() => socket.send(reply, client.port, client.address), server.delayMs))
  })
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    timers.forEach(clearTimeout)
    socket.close()
  })
  return Object.assign(server, { port: socket.address().port, address: `127.0.0.1:${socket.address().port}` })
}

/** A TXT record, cut into pieces as DNS demands. */
export function txt(name, text) {
  return { type: 'TXT', name, data: text.match(/.{1,255}/g) }
}

/** Makes test nodes find each other through this server alone. */
export function useDns(dns, nodes) {
  for (const node of nodes) {
    const port = node.listeners.gossip.split(':')[1]
    dns.records.push(
      txt(`_poebond.${node.domain}`, `v=poebond1; k=${node.key}; a=/dns4/mx.${node.domain}/tcp/${port}`),
      { type: 'A', name: `mx.${node.domain}`, data: '127.0.0.1' },
    )
    node.configure({
      directory: { dns: true, dns_servers: [dns.address], allow_private_addresses: true, static: {} },
    })
  }
}
