import { DAY } from '../../base/time.ts'
import type { World } from '../model/world.ts'
import { Sender } from './sender.ts'

const SPAN = 3 * DAY

/** Wanted mail in the background, so that in every scenario there are honest pledges to convict by mistake. */
export function addBystanders(world: World): void {
  const { bystanderMessages, mistakeRate } = world.settings
  const flow = world.wantedFlow(mistakeRate)
  for (const [index, isp] of world.isps.slice(0, 2).entries()) {
    const messages = Math.floor((bystanderMessages + index) / 2)
    world.timeline.play(new Sender(world, isp, 'bystander').correspond(flow, messages, SPAN))
  }
}
