# The pages on which a sender pays.

# Work in the browser.

pay-browser = Let this device do the work
pay-browser-about = Your browser searches for a rare number, called a stamp. There is nothing to look at or type, and you can stop at any time.
pay-browser-estimate = Estimated time for each stamp: { $time } on a phone, and less on most computers. Keep this page open meanwhile.
pay-browser-estimate-all = Estimated time for { $count } bonds on a phone: { $time }.
pay-browser-unable = This way needs JavaScript and WebAssembly. Turn them on, or choose another way.
pay-how-many-bond = How many bonds
pay-how-many-token = How many tokens
pay-how-many-ticket = How many tickets
pay-count-bond =
    { $count ->
        [one] { $count } bond
       *[other] { $count } bonds
    }
pay-count-token =
    { $count ->
        [one] { $count } token
       *[other] { $count } tokens
    }
pay-count-ticket =
    { $count ->
        [one] { $count } ticket
       *[other] { $count } tickets
    }
pay-speed = Speed
pay-speed-unit = tries a second
pay-expected = Expected time
pay-elapsed = So far

# The page's script fills in the values of these, so they cannot choose a plural form.

pay-script-start = Start
pay-script-stop = Stop
pay-script-working = Working. Keep this page open.
pay-script-slow = This will take a while on this device.
pay-script-other-ways = You can use one of the other ways below.
pay-script-expected = It should take about { $time }.
pay-script-measuring = measuring
pay-script-worst = 9 in 10 take under { $time }
pay-script-all = for all { $wanted }
pay-script-found = { $found } of { $wanted } found
pay-script-odds = It is a matter of luck: { $percent }% of searches find a stamp by this point.
pay-script-sending = Found. Sending it…
pay-script-stopped = Stopped. You lose nothing by starting again later.
pay-script-unloaded = The server cannot be reached just now. Wait a few minutes, and press Start again.
pay-script-failed = The search failed in this browser. Reload the page and try again.
pay-script-unreachable = The work is done, but the server could not take it just now.
pay-script-refused = The work is done, but the server refused it. This page may be too old.
pay-script-kept = Its stamp is in the box below, and you can send it again from there.

# The other ways to pay.

pay-picture = Or read a picture
pay-picture-about = Type the eight characters of a CAPTCHA. It is the quicker way on a slow phone.
pay-picture-show = Show me a picture
pay-picture-title = Read the picture
pay-picture-alt = A CAPTCHA of eight distorted characters. If you cannot see it, choose another way to pay.
pay-picture-label = Its eight characters
pay-picture-answer = Answer
pay-picture-hint = Case does not matter. There is never a 0, 1, L or O.
pay-picture-another = Show another picture
pay-picture-back = Choose another way to pay
pay-command = Or run a command
pay-command-poebond = If a computer of yours has poebond, this does the work there and sends us the result:
pay-command-print = This prints a stamp, which you can paste below:
pay-command-label = Stamps, one on each line
pay-command-send = Send stamps
pay-command-copy = Copy
pay-command-copied = Copied
pay-command-selected = Selected
pay-ticket = Or spend a ticket
pay-ticket-about = If you already have a poebond ticket, it pays for your oldest message to one recipient, and for no later mail.
pay-ticket-label = Your ticket
pay-ticket-spend = Spend it

# What came of a form.

pay-thanks-work = Thank you. The work is done, and has been counted.
pay-thanks-captcha = Thank you. That is the right answer, and it has been counted.
pay-thanks-ticket = Thank you. Your ticket was accepted. Each ticket counts only once.
pay-error-stamp = That stamp cannot be used here. Run the command on this page again, and paste all that it prints.
pay-error-foreign-stamp = This page takes stamps for our own users, and not { $given }.
pay-error-some-stamps = Only { $taken } of { $all } stamps could be counted.
pay-error-many-stamps = Send at most { $count } stamps at once.
pay-error-guess =
    { $count ->
        [one] That is the wrong answer. You can try once more.
       *[other] That is the wrong answer. You can try { $count } more times.
    }
pay-error-no-answer = The answer has eight letters and digits, and never 0, 1, L or O. Look again. This did not count as a try.
pay-error-enough-pictures = There are no more pictures for you today. Choose another way, or come back tomorrow.
pay-error-ticket = That ticket cannot be used here. Check that you copied all of it, and that it is not used or too old.
pay-error-no-ticket-needed = No message needs a ticket now, so yours was not used.
pay-error-address = Type one full mail address, such as name@{ $domain }.
pay-error-not-ours = This page gives bonds to users of { $site }, and not { $given }. If your message to us was held or refused, open the link in the notice.
trouble-pay-no-account = You need no tokens
trouble-pay-no-account-advice = Tokens are only for people who send their mail through this provider.

# An outside sender's page. It must not show whether they are blocked, so it promises no delivery.

pay-title-held =
    { $count ->
        [one] Your message is waiting
       *[other] { $count } of your messages are waiting
    }
pay-title-junked =
    { $count ->
        [one] Your message is in Junk
       *[other] { $count } of your messages are in Junk
    }
pay-title-mixed = { $count } of your messages are held or in Junk
pay-title-nothing = Nothing is waiting
pay-title-refused = Get a bond to write to { $site }
pay-ask-held = To keep spam out, { $site } asks new senders for a little effort, and no money. Do one of the things below to earn a bond, which pays for mail from { $address }. Paid mail is normally delivered at once, but each recipient's own rules still apply.
pay-ask-junked = Mail from { $address } reached { $site }, but its spam filter was not sure of it. Do one of the things below to earn a bond, which costs no money. The mail then normally goes to the inbox, but each recipient's own rules still apply. If you do nothing it stays in Junk, where its reader may not see it.
pay-ask-refused = No mail from { $address } is waiting here. If { $site } refused a message, do one of the things below to earn a bond, which costs no money. Then send the message again.
pay-enough = You have a bond for mail from { $address }, and paying again would not help now. Whether and when this mail reaches the inbox depends on the rules of { $site } and of each recipient. Reload this page later to see any change.
pay-nothing-needed = You need to do nothing. No mail from { $address } is waiting for a bond.
pay-nothing-waits = No mail from { $address } is waiting for a bond. Paying now changes nothing for mail that you have already sent.
pay-send-again = You have a bond for your next message. If one was refused or discarded, send it again now.
pay-later = Get a bond for a new message
pay-later-about = If a message was refused or discarded, or you want to write again, earn a bond here and then send it.
pay-limit =
    { $count ->
        [one] Here one bond pays for one message to one recipient.
       *[other] Here one bond pays for { $count } messages, and each recipient counts as one.
    }
pay-needed =
    { $count ->
        [one] Your waiting mail needs one bond.
       *[other] Your waiting mail needs { $count } bonds.
    }
pay-deadline = Please do this before { $time }.
pay-ended = What became of your mail
pay-ended-delivered =
    { $count ->
        [one] One message was delivered.
       *[other] { $count } messages were delivered.
    }
pay-ended-leaving =
    { $count ->
        [one] One message needs nothing more from you, but is not delivered yet.
       *[other] { $count } messages need nothing more from you, but are not delivered yet.
    }
pay-ended-junked =
    { $count ->
        [one] One message was put in Junk, where its reader may not see it.
       *[other] { $count } messages were put in Junk, where their readers may not see them.
    }
pay-ended-left-in-junk =
    { $count ->
        [one] One message stays in Junk, unless its reader moves it.
       *[other] { $count } messages stay in Junk, unless their readers move them.
    }
pay-ended-discarded =
    { $count ->
        [one] One message was discarded, and not delivered.
       *[other] { $count } messages were discarded, and not delivered.
    }
pay-ended-arrived =
    { $count ->
        [one] It reached us on { $time }.
       *[other] The latest reached us on { $time }.
    }
pay-ended-most = Only the last { $count } messages are counted here.
pay-bonds = Your bonds
pay-room = Messages that they can still pay for
pay-bonds-about = A bond is proof of effort that you have made. It stays here and pays for your messages. It is lost when it is used up, or if a recipient calls one of them spam.

# A user's wallet and tokens.

pay-wallet = Your wallet
pay-wallet-about = A bond is proof of a little effort. Each message from { $address } puts one at risk for each recipient. It normally comes back after two business days. It is lost if the recipient calls the message spam, or if their provider keeps it as a fee.
pay-wallet-waiting =
    { $count ->
        [one] Your message is waiting for a free bond.
       *[other] { $count } of your messages are waiting for a free bond.
    }
pay-free = Free
pay-in-use = In use
pay-revoked = Lost
pay-expired = Expired
pay-tokens-title = Your tokens for sending
pay-tokens-about = To keep spammers away, { $site } sometimes asks for a token. Each lets { $address } write to about { $count } more recipients. If a message was refused, earn as many tokens as the refusal asked for, and send it again.
pay-tokens = Tokens
pay-tokens-sent = Recipients in 24 hours
pay-tokens-owed =
    { $count ->
        [one] Your mail was reported as spam, so your next token goes to pay a fine.
       *[other] Your mail was reported as spam, so your next { $count } tokens go to pay a fine.
    }

# The pages that need no link.

pay-front = A little effort, to keep spam out
pay-front-about = A bond is proof that you have made a little effort. It costs no money. Each message that you send puts one at risk. If the recipient calls it spam the bond is lost. Otherwise it can usually be used again.
pay-front-user = If your mail is at { $site }
pay-front-user-about = You can add bonds to your wallet here. To see what is in it, ask { $help } for your own link.
pay-front-address = Your address
pay-front-mail = See your held mail and senders
pay-front-stranger = If your message to { $site } was held or refused
pay-front-stranger-about = Open the link in the notice that you were sent. If you have lost it, send your message again tomorrow.
pay-mint = Get bonds
pay-mint-about = They go to the wallet of { $address }. Each pays for one recipient at a time, and lasts up to a year.

# An address that leads nowhere.

trouble-pay-not-found = There is no page at this address
trouble-pay-not-found-advice = If you came from a message, open its link again, or copy all of the link. Otherwise, the name at the top of this page leads to the front page.
