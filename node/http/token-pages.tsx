import { addEarningPages } from '../postage/earning/page-routes.tsx'
import type { TokenIssuer } from '../schemes/streams/token-issuer.ts'
import { TokensPage } from '../schemes/streams/token-page.tsx'
import type { Links } from './links.ts'
import type { Pages } from './pages.tsx'

export function addTokenPages(pages: Pages, links: Links, booth: TokenIssuer): void {
  addEarningPages(pages, links, {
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
