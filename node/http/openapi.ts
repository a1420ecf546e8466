import swagger, { type SwaggerTransform } from '@fastify/swagger'
import { jsonSchemaTransform } from 'fastify-type-provider-zod'
import type { Server } from './server.ts'

const FAILURE = {
  description: '400, 404 or 413 for a bad request, 401 without the token, 422 if refused, 503 to try again.',
  type: 'object',
  required: ['error'],
  properties: {
    error: {
      type: 'object',
      required: ['reason', 'detail'],
      properties: {
        reason: { type: 'string', description: 'A stable word, for a program.' },
        detail: { type: 'string', description: 'A sentence, for a person.' },
      },
    },
  },
}

const BYTES = { type: 'string', format: 'binary' }

/** A route's own schema, with what all routes share. One that `consumes` or `produces` a type streams it. */
const describe: SwaggerTransform = (document) => {
  const { url, route } = document
  const own = jsonSchemaTransform(document).schema ?? {}
  const words = url.split(/\W+/).filter((word) => word !== '' && word !== 'v1')
  const success = { description: 'Success.', ...(own.produces ? BYTES : { type: 'object' }) }
  const schema = {
    // A route with several methods is one document here and several operations in the end.
    ...(typeof route.method === 'string' && {
      operationId: [route.method.toLowerCase(), ...words].join('_'),
    }),
    // A wildcard only says that a scheme is switched off.
    hide: url.endsWith('*'),
    tags: url.startsWith('/v1/') ? words.slice(0, 1) : ['monitoring'],
    ...(route.config?.open && { security: [] }),
    ...(own.consumes && { body: BYTES }),
    ...own,
    response: { 200: success, default: FAILURE, ...(own.response as object) },
  }
  return { url, schema }
}

/** Serves `/openapi.json`, which describes every route that is added after this. */
export async function addOpenApi(server: Server): Promise<void> {
  await server.register(swagger, {
    openapi: {
      openapi: '3.0.3',
      info: { title: 'poebond admin API', version: '1' },
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'The text of admin.token.' },
        },
      },
      security: [{ token: [] }],
    },
    transform: describe,
  })
  server.get('/openapi.json', { config: { open: true }, schema: { summary: 'This description' } }, async () =>
    server.swagger(),
  )
}
