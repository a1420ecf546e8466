// A sign-up form on which each new name costs a ticket.
//
//   node examples/sign-up.js TICKET_SERVER_URL [PORT]
//
// Visitors earn their tickets in the browser, at the ticket server. If its tickets.return_to lists this site's
// address, they are led back with the ticket. Otherwise they copy it.

import { fastify } from 'fastify'
import { isTemporary, Refusal, TicketClient } from 'poebond/tickets'

const [server, port = '8080'] = process.argv.slice(2)
const tickets = await TicketClient.open(server)
/** The ticket that paid for each name. */
const members = new Map()

const NAME = /^[a-z0-9]{1,32}$/
const TICKET = /^ticket1:[a-z0-9_.:-]+$/

/** Only text that fits one of the two patterns is put in the page. */
const form = (name, ticket) => `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>Sign up</title>
<main><h1>Sign up</h1>
<p>Each new name costs a ticket. Choose a name of small letters and digits, and then get a ticket for it.
<form method="post" action="/">
  <p><label>Name <input name="name" required pattern="[a-z0-9]{1,32}" value="${NAME.test(name) ? name : ''}"></label>
  ${ticket ? '' : '<p><button formaction="/ticket" formnovalidate>Get a ticket</button>'}
  <p><label>Ticket <input name="ticket" required value="${TICKET.test(ticket) ? ticket : ''}"></label>
  <p><button>Sign up</button>
</form></main>`

const app = fastify()
app.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, async (_, body) =>
  Object.fromEntries(new URLSearchParams(body)),
)

app.get('/', ({ query: { subject = '', ticket = '' } }, reply) =>
  reply.type('text/html').send(form(String(subject).replace('sign-up:', ''), String(ticket))),
)

app.post('/ticket', ({ body, protocol, host }, reply) => {
  const name = String(body?.name ?? '')
  if (!NAME.test(name)) return reply.code(400).send('A name is letters and digits.')
  // Nobody should work for a name that they cannot have.
  if (members.has(name)) return reply.code(409).send('That name is taken.')
  const query = new URLSearchParams({ subject: `sign-up:${name}`, return: `${protocol}://${host}/` })
  return reply.redirect(`${server.replace(/\/+$/, '')}/ticket?${query}`, 303)
})

app.post('/', async (request, reply) => {
  const { name, ticket } = request.body ?? {}
  const say = (status, text) => reply.code(status).type('text/plain; charset=utf-8').send(text)
  if (typeof name !== 'string' || !NAME.test(name)) return say(400, 'A name is letters and digits.')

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
