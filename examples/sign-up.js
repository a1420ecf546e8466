// A sign-up form on which each new name costs a ticket.
//
//   node examples/sign-up.js TICKET_SERVER_URL [PORT]

import { fastify } from 'fastify'
import { isTemporary, Refusal, TicketClient } from 'poebond/tickets'

const [server, port = '8080'] = process.argv.slice(2)
const tickets = await TicketClient.open(server)
/** The ticket that paid for each name. */
const members = new Map()

const FORM = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Sign up</title>
<p>Get a ticket with <code>poebond ticket get --subject sign-up:NAME</code>.
<form method="post">
  <p><label>Name <input name="name" required pattern="[a-z0-9]{1,32}"></label>
  <p><label>Ticket <input name="ticket" required size="60"></label>
  <p><button>Sign up</button>
</form>`

const app = fastify()
app.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, async (_, body) =>
  Object.fromEntries(new URLSearchParams(body)),
)

app.get('/', (_, reply) => reply.type('text/html').send(FORM))

app.post('/', async (request, reply) => {
  const { name, ticket } = request.body ?? {}
  const say = (status, text) => reply.code(status).type('text/plain; charset=utf-8').send(text)
  if (typeof name !== 'string' || !/^[a-z0-9]{1,32}$/.test(name))
    return say(400, 'A name is letters and digits.')

  // The subject ties the ticket to this name. The id lets the visitor send the form again after an error.
  const receipt = await tickets.cancel(ticket, { subject: `sign-up:${name}`, id: name })
  if (receipt instanceof Refusal) return say(isTemporary(receipt.reason) ? 503 : 402, receipt.detail)

  // A form that is sent twice cancels twice with success, and must not get back the ticket that paid.
  if (members.has(name) && members.get(name) !== receipt.ticket) {
    await tickets.refund(receipt)
    return say(409, 'That name is taken. Your ticket has been refunded.')
  }
  members.set(name, receipt.ticket)
  return say(201, `Welcome, ${name}.`)
})

console.log(`ready at ${await app.listen({ host: '127.0.0.1', port: Number(port) })}`)
