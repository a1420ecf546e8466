import { fastify } from 'fastify'

// What a ticket server is measured against: Fastify with no checks, no store and nothing to say.

const server = fastify()
server.post('/*', async () => ({ ok: true }))
server.get('/*', async () => ({ ok: true }))
await server.listen({ host: '127.0.0.1', port: Number(process.argv[2]) })
process.stdout.write('ready\n')
