# A user's own page, the mail with its link, and the digest.

users-title = Your held mail and senders
users-ask-lead = See what is waiting for you, and choose whom you trust. The link to your page comes by mail.
users-ask-address = Your address
users-ask-example = you@{ $domain }
users-ask-send = Send me a link
users-asked = If that mailbox exists, its link is on the way. At most three are sent in a day.
users-lead = This page is for { $address }. Whoever has its link can use it, so keep that to yourself.
users-search = Show only senders with this in their address
users-find = Find
users-show-all = Show all
users-found = Your search finds { $count } of these.
users-more =
    { $count ->
        [one] There is 1 more. Search above to find it.
       *[other] There are { $count } more. Search above to find one.
    }

## Held mail

users-waiting = Waiting for you ({ $count })
users-nothing = Nothing is waiting.
users-waiting-junk = These messages are held. If nobody acts, each goes to Junk at the time shown.
users-waiting-deliver = These messages are held. If nobody acts, each is delivered at the time shown.
users-waiting-discard = These messages are held. If nobody acts, each is deleted at the time shown.
users-release = Release
users-release-means = You get this one message. The sender's next one may be held again.
users-allow = Trust
users-allow-means = You get this message, and later ones that prove they are from the same sender or list.
users-refuse = Block
users-refuse-means = This message and later ones like it are treated as spam.
users-allow-list = Trust the list
users-refuse-list = Block the list
users-no-subject = (no subject)
users-no-sender = (no sender)
users-from = From { $sender }
users-from-list = From { $sender }, by the list { $list }
users-from-alias = From { $sender }, to { $alias }
users-from-list-alias = From { $sender }, by the list { $list }, to { $alias }
users-unproven = Nothing proves that it is really from this sender.
users-unproven-author = The list is proven, but not the author.
users-times = Arrived: { $since }. Waits until: { $until }.
users-bound-list = { $list } (sent by { $sender })

## What was done

users-done-release = The message “{ $subject }” is on its way to you.
users-done-refuse = The message “{ $subject }” is no longer shown here.
users-trusted-sender = You now trust { $name }.
users-trusted-unproven = You now trust { $name }. But this message did not prove its sender, and others like it may still be held.
users-trusted-domain = You now trust every address at { $name }.
users-trusted-list = You now trust the list { $name }.
users-trusted-forwarder = You now trust the mail that { $name } forwards.
users-blocked-sender = You have blocked { $name }.
users-blocked-unproven = It may be forged, so you have blocked only mail that uses the name { $name } without proof. This does not block mail that is proven to be from that address.
users-blocked-domain = You have blocked the addresses at { $name }.
users-blocked-subdomains = You have blocked the addresses at { $name } and at its subdomains.
users-blocked-list = You have blocked the list { $name }.
users-offer-domain = Some newsletters use a new address each time. If this one does, you can trust every address at { $name }. Do not do that if anyone can get an address there.
users-allow-domain = Trust the whole domain
users-done-forget = { $name } is no longer on this list.
users-done-unblock = Your block on { $name } is removed.
users-done-strict = Strangers' mail now waits here until they have done a little work. Other unknown mail goes to Junk.
users-done-usual = You now have the same protection as others here.
users-done-open = You have opened your inbox for { $minutes } minutes. Ask for your code now.
users-done-close = Your inbox is closed again.
users-done-digest-on = You will be sent the digest.
users-done-digest-off = You will not be sent the digest.

## Protection

users-protection = Your protection
users-protection-filtered = Mail from strangers goes where the spam filter puts it.
users-protection-asked = Mail from strangers goes where the spam filter puts it. If that is Junk, and the filter is not sure, its sender can move it to your inbox with a little work.
users-protection-stopped = Mail from strangers does not reach your inbox until its sender has done a little work.
users-protection-strict = Your protection is strict. A stranger's mail waits on this page until they have done a little work. Newsletters, receipts and codes from senders whom you do not trust yet go to Junk. Replies to your own mail still arrive.
users-open-until = Your inbox is open until { $time }. Any mail that proves where it is from reaches it.
users-open-about = Do you expect a code or a link to sign in? Open your inbox first, then ask for it.
users-strict-about = With strict protection, a stranger's mail waits on this page until they have done a little work. Newsletters, receipts and codes go to Junk until you trust their senders.
users-open = Open my inbox for { $minutes } minutes
users-close = Close my inbox
users-strict = Use strict protection
users-usual = Stop strict protection

## Trusted and blocked senders

users-trusted = Trusted ({ $count })
users-trusted-about = Their mail is not held, when it proves where it is from.
users-blocked = Blocked ({ $count })
users-blocked-about = Their mail is treated as spam, and is not shown here while it waits.
users-note-domain = whole domain
users-note-list = mailing list
users-note-forwarder = forwarder
users-note-wrote = you wrote to them
users-note-wanted = marked “not spam”
users-note-unproven = only mail that does not prove its sender
users-remove = Remove
users-remove-named = Remove { $name }
users-add = Add to your lists
users-domain-entries = Some senders are also trusted or blocked for everyone at { $domain }. Your own lists come first.
users-add-kind = What to add
users-kind-sender = An address or a domain
users-kind-list = A mailing list, by its List-Id
users-kind-forwarder = A forwarder, by its domain
users-add-name = Address or name
users-add-trusted = Add as trusted
users-add-blocked = Add as blocked

## The digest, and the mail with the link

users-digest = Daily digest
users-digest-is-on = You are sent a list of what is waiting, on each day that there is something new.
users-digest-is-off = You can be sent a list of what is waiting, on each day that there is something new.
users-digest-on = Send me the digest
users-digest-off = Stop the digest
users-digest-subject =
    { $count ->
        [one] 1 message is waiting for you
       *[other] { $count } messages are waiting for you
    }
users-digest-about = { $site } is holding this mail for { $address }. The senders wrote the addresses and subjects below, and we did not. Brackets such as [.] keep them from becoming links.
users-digest-from = From: { $sender }
users-digest-from-unproven = From: { $sender } (not proven)
users-digest-line = Subject: { $subject }
users-digest-until = Waits until: { $time }
users-digest-more =
    { $count ->
        [one] There is 1 more.
       *[other] There are { $count } more.
    }
users-digest-how-to-stop = To get no more of these digests, open the link and press “{ users-digest-off }”.
users-mail-asked = Somebody asked { $site } for the link to the page of { $address }. If it was not you, you need do nothing.
users-mail-page = On this page you can release held mail, and trust or block senders. It never asks for a password:
users-mail-life = The link works for { $days } days, for whoever has it. Do not forward this message.

## Why a form was refused

users-error-link = This link is incomplete. Copy all of it from the message, or ask for a new one below.
users-error-expired = This link has expired. Ask for a new one below.
users-error-frozen = This account is frozen, so its page is closed and no new link is sent. Ask your mail provider.
users-error-not-address = That is not a mail address. Check what you typed.
users-error-not-here = That address has no mailbox here. Type the address at which you get your mail from this site.
users-error-odd-address = Links are not sent to an address of that form. To get one, write to the address at the end of this page.
users-error-no-links = Links are not sent by mail here. To get one, write to the address at the end of this page.
users-error-asking = Too many links have been asked for from here. Wait a few minutes.
users-error-gone = That message is no longer waiting.
users-error-no-sender = That message names no sender. You can only release it.
users-error-not-sender = Type one full address, such as ann@example.com, or a domain, such as example.com.
users-error-not-list = Type the list's name, such as news.example.org. It is in the line “List-Id” in the header of the list's mail.
users-error-not-forwarder = Type the domain that forwards your mail, such as example.org.
users-error-blocked-forwarder = A forwarder cannot be blocked. Remove it, and its mail is treated like any stranger's.
users-error-forwarders = You can trust { $count } forwarders. Remove one first.
users-error-additions = You can add { $count } entries a day. Try again tomorrow.
users-error-no-strict = Strict protection is not available here.
