import type { Links } from '../guests/links.ts'
import type { TokenBooth } from '../metering/token-booth.ts'
import { TokensPage } from '../pages/tokens.tsx'
import type { Pages } from './pages.tsx'
import { addStallPages } from './stall-pages.tsx'

export function addTokenPages(pages: Pages, links: Links, booth: TokenBooth): void {
  addStallPages(pages, links, {
    path: '/tokens',
    checkHolder: (name) => booth.checkHolder(name),
    orderFor: (name) => booth.orderFor(name, name),
    takeStamp: (name, stamp) => booth.takeStamp(name, stamp),
    nextCaptcha: (name) => booth.nextCaptcha(name),
    solveCaptcha: (name, id, guess) => booth.solveCaptcha(name, id, guess),
    async page(name, offer) {
      const account = await booth.account(name)
      return (visit) => <TokensPage visit={visit} offer={offer} account={account} />
    },
  })
}
