// Loaded before a node, with a folder in the query of its URL. It steps the node's clock by as many milliseconds as
// the file `step` there says, and lets the test read the node's store through the socket `store`.
import { readFileSync, rmSync, watch } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { ClassicLevel } from 'classic-level'

const folder = new URL(import.meta.url).searchParams.get('folder')

const readStep = () => Number(readFileSync(join(folder, 'step'), 'utf8'))
let step = readStep()
watch(join(folder, 'step'), () => {
  step = readStep()
}).unref()
const { now } = Date
Date.now = () => now() + step

let db
const { open } = ClassicLevel.prototype
ClassicLevel.prototype.open = function (...options) {
  db = this
  return open.apply(this, options)
}

const base64 = (row) => row && Buffer.from(row).toString('base64')

async function read({ key, span }) {
  if (!span) return base64(db.getSync(key))
  return (await db.iterator(span).all()).map(([key, row]) => [key, base64(row)])
}

rmSync(join(folder, 'store'), { force: true })
createServer(async (socket) => {
  for await (const line of createInterface({ input: socket })) {
    const answer = await read(JSON.parse(line)).then(
      (found) => ({ found }),
      (error) => ({ error: String(error) }),
    )
    socket.write(`${JSON.stringify(answer)}\n`)
  }
})
  .listen(join(folder, 'store'))
  .unref()
