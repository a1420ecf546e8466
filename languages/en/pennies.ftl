# The card of e-pennies on a user's own page.

pennies-title = Your e-pennies
pennies-about = An e-penny is postage that goes to the recipient. When your free messages for the day are used, a message can cost one e-penny for each recipient.
pennies-balance = Balance
pennies-free = Free messages left today
pennies-amount = How many e-pennies
pennies-buy = Ask to buy
pennies-sell = Ask to cash
pennies-withdraw = Withdraw my request
pennies-money = No money is paid on this page. To ask about the price and how to pay or be paid, write to { $help }.
pennies-buy-open = { $count ->
    [one] You have asked to buy { $count } e-penny. Your request is waiting for an answer.
   *[other] You have asked to buy { $count } e-pennies. Your request is waiting for an answer.
}
pennies-sell-open = { $count ->
    [one] You have asked to cash { $count } e-penny. Until there is an answer, that amount is set aside and is not in your balance.
   *[other] You have asked to cash { $count } e-pennies. Until there is an answer, that amount is set aside and is not in your balance.
}
pennies-buy-confirmed = { $count ->
    [one] Your request to buy { $count } e-penny was confirmed.
   *[other] Your request to buy { $count } e-pennies was confirmed.
}
pennies-buy-declined = { $count ->
    [one] Your request to buy { $count } e-penny was declined.
   *[other] Your request to buy { $count } e-pennies was declined.
}
pennies-buy-withdrawn = { $count ->
    [one] Your request to buy { $count } e-penny was withdrawn.
   *[other] Your request to buy { $count } e-pennies was withdrawn.
}
pennies-sell-confirmed = { $count ->
    [one] Your request to cash { $count } e-penny was confirmed.
   *[other] Your request to cash { $count } e-pennies was confirmed.
}
pennies-sell-declined = { $count ->
    [one] Your request to cash { $count } e-penny was declined.
   *[other] Your request to cash { $count } e-pennies was declined.
}
pennies-sell-withdrawn = { $count ->
    [one] Your request to cash { $count } e-penny was withdrawn.
   *[other] Your request to cash { $count } e-pennies was withdrawn.
}
pennies-changes = Latest changes
pennies-change-paid = You paid one e-penny, to send a message or to return its postage.
pennies-change-received = You received one e-penny.
pennies-change-refunded = One e-penny came back, because it was not collected.
pennies-change-buy = { $count ->
    [one] You bought { $count } e-penny.
   *[other] You bought { $count } e-pennies.
}
pennies-change-sell = { $count ->
    [one] You cashed { $count } e-penny.
   *[other] You cashed { $count } e-pennies.
}
pennies-error-bad-amount = Type a whole number of e-pennies from 1 to { $most }, with digits only.
pennies-error-overdrawn = You cannot cash more e-pennies than you have.
pennies-error-over-limit = You already have a request for e-pennies. Withdraw it before you make another.
pennies-error-rate-limited = You can make { $daily } requests a day. Try again tomorrow.
pennies-error-unknown-order = That request is no longer waiting, so it cannot be withdrawn.
