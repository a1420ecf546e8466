# The pages on which a visitor earns a ticket.

tickets-title = Get a ticket
tickets-about = Some sites ask for a ticket, to keep out spam. It costs no money, and you need no account.
tickets-about-return = When you have it, you can take it back to { $site }.
tickets-none = No ticket can be earned here at present.
tickets-earned = Here is your ticket
tickets-return = Continue to { $site }
tickets-copy = Copy it, and paste it where you were asked for a ticket.
tickets-bound = It can be used once, until { $time }, and only for the purpose for which you were sent here.
tickets-unbound = It can be used once, until { $time }. Anyone who sees it can use it, so keep it to yourself.
tickets-error-stamp = That stamp is not for this ticket. Run the command on this page, and paste all that it prints.
tickets-error-stamps = Too many stamps were wrong. Go back to the site that sent you here, and begin again.
tickets-error-answer = That is not what the picture shows. Try again, or ask for another picture.
tickets-error-picture = That picture can no longer be answered. Ask for another.
tickets-error-no-pictures = There are no pictures at present.
tickets-error-busy = There have been too many requests. Wait a few minutes, and try again.
trouble-tickets-link = This link does not work
trouble-tickets-link-advice = Go back to the site that sent you here, and begin again.
