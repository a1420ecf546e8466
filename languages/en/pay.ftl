# The pages on which a sender pays.

# Work in the browser.

pay-browser = Let this device do the work
pay-browser-about = Your browser searches for a rare number, called a stamp. There is nothing to look at or type, and you can stop at any time.
pay-browser-estimate = Estimated time for each stamp: { $time } on a phone, and less on most computers. Keep this page open meanwhile.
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
